"""What `/projection` takes and returns."""

from dataclasses import dataclass
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator
from pydantic.json_schema import SkipJsonSchema

from app.schemas.analyses.options import ForecastModelName, SimulationFields, Year
from app.schemas.common import About, CommaSeparated, Matrix
from app.schemas.corrections import Cohort
from app.schemas.requests import DataRequest, ReleaseName, Selection
from app.schemas.sheets import Sheet, cells_sheet
from app.services.correction.checks.verdict import Checks
from app.services.lexis import Floats, cohort_of, year_of
from app.services.models.registry import AUTO_MODEL
from app.services.spans import Span

TableShape = Literal["period", "cohort"]
ProjectionField = Literal["q", "improvement"]
PROJECTION_FIELDS: tuple[ProjectionField, ...] = ("q", "improvement")
_FieldNames = Annotated[list[Literal[ProjectionField, "all"]], Field(min_length=1), CommaSeparated]


def not_a_percentage(least: float, below: float) -> BeforeValidator:
    """Refuses a per cent sign, and the numbers that are likely only as percentages."""

    def refuse(written: Any) -> Any:
        text = str(written).strip()
        try:
            number = float(text.removesuffix("%"))
        except ValueError:
            return written
        if text.endswith("%") or least <= number < below:
            raise ValueError(f"it is a fraction, so write {number:g}% as {number / 100:g}")
        return written

    return BeforeValidator(refuse)


NotAPercentage = not_a_percentage(1, 100)


class BasisFields(Selection, SimulationFields):
    """The options that decide the tables, for `/projection` and `/value` alike."""

    ages: Span | None = Field(
        None,
        description="The ages that the model is fitted to, such as 55-95. The tables run from the first of "
        "them to 120. For model=auto this only says where they start.",
    )
    years: Span | None = Field(None, description="The years of data that may be used, such as 1970-2019.")
    model: ForecastModelName = Field("auto", description="The forecasting model.")
    quantile: Annotated[float, Field(gt=0, lt=1), NotAPercentage] | None = Field(
        None,
        description="Puts each future q at this quantile of its own forecast. Below 0.5 mortality is "
        "lighter, which is prudent for annuities. By default the table is the central one.",
    )
    long_term_rate: Annotated[float, Field(ge=-0.05, le=0.1), NotAPercentage] | None = Field(
        None,
        description="The yearly fall in q that the forecast comes round to: 0.015 is 1.5%. By default the "
        "model's own trend goes on.",
    )
    convergence_years: int = Field(20, ge=1, le=100, description="How long it takes to reach long_term_rate.")
    bootstrap: int = Field(
        0, ge=0, description="With quantile: refits to redrawn deaths, to allow for the parameters' error."
    )
    exposure_draws: int = Field(
        0, ge=0, description="With quantile and method=bayesian: refits to exposures from its posterior."
    )

    @model_validator(mode="after")
    def _refits_have_a_use(self) -> Self:
        if (self.bootstrap or self.exposure_draws) and (self.quantile is None or self.model == AUTO_MODEL):
            raise ValueError(
                "bootstrap and exposure_draws widen a table at a quantile, so they need quantile and a model "
                "other than auto, which allows for sampling error already"
            )
        return self

    @model_validator(mode="after")
    def _converges_to_something(self) -> Self:
        if self.long_term_rate is None and "convergence_years" in self.model_fields_set:
            raise ValueError("convergence_years says when long_term_rate is reached, so give that too")
        return self


class ProjectionOptions(BasisFields):
    shape: TableShape = Field(
        "period",
        description="For `cohort`, the columns are generations, by year of birth, each up to age 120.",
    )
    fields: _FieldNames | None = Field(
        None,
        description="The matrices to return: q (the default), improvement or all. JSON has q in any case.",
    )
    graduated: bool = Field(False, description="Smooths the rates of past years over age, so that no q is 0.")
    from_year: Year | None = Field(
        None,
        description="The table's first year; for shape=cohort, its first year of birth. It changes no q.",
    )
    to_year: Year | None = Field(
        None,
        description="The table's last year; for shape=cohort, its last year of birth. By default the table "
        "lasts until those now at its first age have reached 120.",
    )
    horizon: int | None = Field(None, ge=1, description="In place of to_year: so many years after the data.")

    @model_validator(mode="after")
    def _ends_once(self) -> Self:
        if self.to_year is not None and self.horizon is not None:
            raise ValueError("to_year and horizon both say where the table ends, so give only one")
        if self.from_year is not None and self.to_year is not None and self.from_year > self.to_year:
            raise ValueError("from_year is the table's first column, so it cannot come after to_year")
        return self


class StoredProjectionRequest(ProjectionOptions):
    release: ReleaseName | None = Field(None, description="By default the release stored last.")


class ProjectionRequest(ProjectionOptions, DataRequest):
    pass


class ProjectionHead(About):
    """All that a projection says besides its numbers."""

    last_observed_year: int = Field(description="Later years are forecast.")
    basis: dict[str, Any] = Field(
        description="What was assumed, in numbers and words: `model`, `summary`, `fitted_ages`, "
        "`fitted_years`, `years_left_out`, `jump_off`, `closing`, `quantile`, `long_term_rate` and more."
    )
    checks: Checks | None = Field(description="Those of the correction that the projection rests on.")
    cohorts: list[Cohort] = Field(description="What that correction did to each cohort.")


# It has every member that a `CorrectionDocument` must have, so `GET /results/{id}` keeps its schema.
class ProjectionDocument(ProjectionHead):
    """A closed table of probabilities of death, past and future."""

    id: str = Field(description="Identifies the data, the options and the versions of method and model.")
    shape: TableShape
    ages: list[int]
    years: list[int] = Field(description="For shape=cohort, years of birth: calendar year less age.")
    open_age: int = Field(description="The age at which the table closes with q = 1.")
    q: Matrix = Field(description="`[age][year]`; null for a past year that the data does not cover.")
    improvement: Matrix | None = Field(
        None,
        exclude_if=lambda matrix: matrix is None,
        description="If `fields` names it: 1 - q(x, t) / q(x, t - 1), laid out as q is. It is null where the "
        "year before has no q, or a q of 0.",
    )
    # For the header X-Cache: whether it needed no computing.
    cached: SkipJsonSchema[bool] = Field(False, exclude=True)

    def matrices(self) -> dict[str, Matrix]:
        """Those that were asked for."""
        return {name: getattr(self, name) for name in self.options.get("fields", ["q"])}

    def sheets(self) -> dict[str, Sheet]:
        matrices = self.matrices()
        cells = cells_sheet(self.ages, self.years, matrices)
        pairs = zip(cells["year"], cells["age"], strict=True)
        if self.shape == "cohort":
            cohorts, years = list(cells["year"]), [year_of(born, age) for born, age in pairs]
        else:
            cohorts, years = [cohort_of(year, age) for year, age in pairs], list(cells["year"])
        return {
            next(iter(matrices)): {
                "year": years,
                "age": cells["age"],
                "cohort": cohorts,
                "sex": [self.sex] * len(years),
                **{name: cells[name] for name in matrices},
                "projected": [year > self.last_observed_year for year in years],
            }
        }


@dataclass(frozen=True, eq=False)
class ProjectedTable:
    """The unit that is cached and stored: `q[age, calendar year]`, from which either shape is cut."""

    key: str
    head: ProjectionHead
    ages: Span
    years: Span
    q: Floats
