"""Computes a projected table, and names it by everything that decides its numbers."""

import hashlib
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any

import numpy as np
import orjson

from app.errors import BadInput
from app.formats.writers.layout import cohort_records
from app.schemas.analyses.options import SEXES_GROUP
from app.schemas.projections import BasisFields, ProjectedTable, ProjectionHead
from app.schemas.requests import Selection
from app.services.forecasting import basis as forecasting
from app.services.forecasting.basis import Basis
from app.services.forecasting.checks import check_forecast
from app.services.forecasting.classical.basis import ClassicalBasis
from app.services.forecasting.quantiles import draws_needed
from app.services.lexis import Notice
from app.services.models.registry import AUTO_MODEL
from app.services.pricing import graduation, tables
from app.services.pricing.improvement import LongTermRate
from app.services.spans import Span
from app.store.projection_codec import decode_projection, encode_projection
from app.workflows.analyses.basis import fitted_window, model_fields, model_options, plan_basis
from app.workflows.analyses.budget import check_counts, check_horizon, check_paths
from app.workflows.analyses.draws import refit_count_notices, require_posterior, with_refits
from app.workflows.analyses.ignored import ignored_by_model, ignored_without_simulation
from app.workflows.analyses.windows import series_of
from app.workflows.keeping import StoredForm
from app.workflows.mortality_data import MortalityData
from app.workflows.results import KEY_LENGTH

# A correction's key is hexadecimal, so this letter keeps the two kinds apart.
KEY_MARK = "p"

_HEAD_BYTES = 200_000
_STORED_FORM = StoredForm(encode_projection, decode_projection, lambda table: _HEAD_BYTES + table.q.nbytes)
_MODEL_OPTIONS = set(BasisFields.model_fields) - set(Selection.model_fields) | {"ages", "years"}


@dataclass(frozen=True)
class TableEnd:
    """`to_year`, or `horizon` years after the data, and then `years_more` for a generation to live out.

    With neither, the table lasts until the youngest alive at the end of the data reach its last age.
    """

    to_year: int | None = None
    horizon: int | None = None
    years_more: int = 0


@dataclass(frozen=True, eq=False)
class ProjectionPlan:
    """One table that a request needs, for the sex and the method of `mortality`."""

    mortality: MortalityData
    options: BasisFields
    end: TableEnd = TableEnd()
    graduated: bool = False

    def correct(self) -> None:
        """Makes the corrections that the table rests on, unless the table was kept and so needs none."""
        if self.mortality.find(self.key, _STORED_FORM) is None:
            series_of(self.mortality)

    def project(self) -> ProjectedTable:
        return self.mortality.get_or_compute(self.key, _STORED_FORM, self._compute)

    @cached_property
    def key(self) -> str:
        unused = set() if self._simulates else {"paths", "seed"}
        parts = [
            self.mortality.plan().key,
            [self._member_key(name) for name in self.options.group or () if name != SEXES_GROUP],
            self.options.model_dump(mode="json", include=_MODEL_OPTIONS - unused),
            self.end,
            [forecasting.VERSION, tables.VERSION],
            *(["graduated"] if self.graduated else []),
        ]
        digest = hashlib.sha256(orjson.dumps(parts, option=orjson.OPT_SORT_KEYS)).hexdigest()
        return (KEY_MARK + digest)[:KEY_LENGTH]

    @cached_property
    def basis(self) -> Basis:
        return self._fitted.closed()

    @property
    def long_term(self) -> LongTermRate | None:
        rate = self.options.long_term_rate
        return None if rate is None else LongTermRate(rate, self.options.convergence_years)

    @property
    def request_notices(self) -> tuple[Notice, ...]:
        """Of options that are no part of the key, and so cannot be kept with the table."""
        if self._simulates:
            return ()
        return ignored_without_simulation(self.options, is_auto=self.options.model == AUTO_MODEL)

    @property
    def _simulates(self) -> bool:
        """Whether the table needs simulated paths. `auto`'s does not, since its quantiles are exact."""
        return self.options.quantile is not None and self.options.model != AUTO_MODEL

    @property
    def _refits(self) -> int:
        return max(self.options.bootstrap, self.options.exposure_draws)

    def _member_key(self, name: str) -> str:
        country, _, release = (part.strip() for part in name.partition("/"))
        return self.mortality.other_country(country, release or None).plan().key

    @cached_property
    def _fitted(self) -> Basis:
        mortality, options = self.mortality, self.options
        require_posterior(mortality, options.exposure_draws)
        check_counts(mortality.limits, bootstrap=options.bootstrap, exposure_draws=options.exposure_draws)
        return plan_basis(mortality, options, options.model, options.ages, options.years).fitted(self._refits)

    def _compute(self) -> ProjectedTable:
        basis, options, limits = self.basis, self.options, self.mortality.limits
        notices = check_forecast(self._fitted) + ignored_by_model(options, basis) + self._sampling_notices()
        ages = self._ages()
        last_year = self._last_year(ages)
        if self._simulates:
            check_counts(limits, paths=options.paths)
            horizon = last_year - basis.last_observed_year
            check_paths(limits, basis.ages.length, options.paths + self._refits, horizon)
        if self._refits and isinstance(basis, ClassicalBasis):
            # Seeded apart from the paths, which take the seed itself.
            for_deaths, for_exposures = np.random.default_rng([options.seed, 1]).spawn(2)
            basis, failures = with_refits(
                self.mortality, basis, options.bootstrap, options.exposure_draws, for_deaths, for_exposures
            )
            notices += failures + refit_count_notices(self._refits)
        q = tables.closed_table(
            basis, last_year, self.long_term, options.quantile, options.paths, options.seed, self.graduated
        )
        years = Span(basis.observed_years.first, last_year)
        return ProjectedTable(self.key, self._head(notices), ages, years, q[-ages.length :].copy())

    def _ages(self) -> Span:
        held, asked = self.basis.ages, self.options.ages
        if asked is not None and asked.first > held.last:
            raise BadInput("window_outside_data", f"The table ends at age {held.last}, before ages {asked}.")
        return Span(max(held.first, asked.first if asked else 0), held.last)

    def _last_year(self, ages: Span) -> int:
        observed, end = self.basis.observed_years, self.end
        if end.to_year is None and end.horizon is None:
            return observed.last + ages.length
        named = observed.last + (end.horizon or 0) if end.to_year is None else end.to_year
        check_horizon(self.mortality.limits, named - observed.last, f"A table to {named}")
        if named + end.years_more < observed.first:
            raise BadInput(
                "window_outside_data", f"to_year={named} ends before the data starts, in {observed.first}."
            )
        return named + end.years_more

    def _head(self, notices: tuple[Notice, ...]) -> ProjectionHead:
        basis, options, corrected = self.basis, self.options, self.mortality.table()
        own = {"quantile", "long_term_rate"}
        own |= {"paths", "seed", "bootstrap", "exposure_draws"} if self._simulates else set()
        own |= {"convergence_years"} if self.long_term else set()
        used = fitted_window(basis) | model_options(options, basis) | options.model_dump(include=own)
        used |= {"graduated": True} if self.graduated else {}
        head = ProjectionHead(
            **self.mortality.about(used, notices),
            last_observed_year=basis.last_observed_year,
            basis=self._assumptions(),
            cohorts=cohort_records(corrected),
        )
        # Through JSON, so that a fresh table holds the very values that a stored one does.
        as_stored = ProjectionHead.model_validate_json(head.model_dump_json())
        return as_stored.model_copy(update={"warnings": head.warnings})

    def _assumptions(self) -> dict[str, Any]:
        long_term = self.long_term
        return asdict(self.basis.assumptions) | {
            "group": model_fields(self.basis).get("group"),
            "quantile": self.options.quantile,
            "future": tables.quantile_in_words(self.options.quantile),
            "long_term_rate": self.options.long_term_rate,
            "convergence": long_term.description if long_term else "The model's own trend goes on for good.",
            **({"graduation": graduation.DESCRIPTION} if self.graduated else {}),
        }

    def _sampling_notices(self) -> tuple[Notice, ...]:
        quantile, paths = self.options.quantile, self.options.paths
        if quantile is None or not self._simulates or paths >= (needed := round(draws_needed([quantile]))):
            return ()
        message = f"{paths} paths are too few for this quantile; it needs {needed} or more."
        return (Notice("few_paths", message),)
