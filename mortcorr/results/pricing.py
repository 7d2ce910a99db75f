"""What `project` and `value` return."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from app.formats.writers import PROJECTION_FORMATS
from app.schemas import values
from app.schemas.projections import ProjectionDocument
from app.services.pricing.improvement import yearly_improvements
from mortcorr.results import plots
from mortcorr.results.base import Result, by_age_and_year, labelled

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

_AGES_DRAWN = 5
_OLDEST_DRAWN = 95


class Projection(Result[ProjectionDocument]):
    """`save` writes .xlsx, .csv, .json and .xml (XTbML)."""

    _title = "Probabilities of death"
    _formats = PROJECTION_FORMATS

    @property
    def q(self) -> pd.DataFrame:
        """Ages down, and years across, past and future; for a cohort table, years of birth."""
        return self._frame(self.document.q)

    @property
    def improvement(self) -> pd.DataFrame:
        """`1 - q(x, t) / q(x, t - 1)`, laid out as `q` is. Its first column needs `fields`."""
        return self._frame(self.document.improvement or yearly_improvements(self.q.to_numpy()))

    @property
    def graduated(self) -> bool:
        """Whether the rates of past years are smoothed."""
        return bool(self.document.options.get("graduated"))

    @property
    def from_year(self) -> int:
        """The first column."""
        return self.document.years[0]

    def _frame(self, cells: object) -> pd.DataFrame:
        found = self.document
        return by_age_and_year(
            cells, found.ages, found.years, "cohort" if found.shape == "cohort" else "year"
        )

    def plot(self) -> "Figure":
        """q over time at a few ages."""
        q = self.q
        ages = np.unique(np.clip(_OLDEST_DRAWN - 10 * np.arange(_AGES_DRAWN), q.index[0], q.index[-1]))
        drawn = q.loc[ages[::-1]].T.add_prefix("age ")
        figure = plots.lines(drawn, "Probability of dying within a year", "q", log=True)
        if self.document.shape == "period":
            figure.add_vline(self.document.last_observed_year, line_dash="dot", annotation_text="forecast")
        return figure

    def _findings(self) -> list[str]:
        found = self.document
        return [f"Observed to {found.last_observed_year}, then forecast. {found.basis.get('summary', '')}"]

    def _preview(self) -> pd.DataFrame:
        return self.q


class Valuation(Result[values.Valuation]):
    """Every amount is in the portfolio's own currency."""

    _title = "Valuation"

    @property
    def value(self) -> values.RawAndCorrected:
        return self.document.value

    @property
    def capital(self) -> values.RawAndCorrected | None:
        """With `capital=True`: the 99.5% point of next year's value, less its mean."""
        return self.document.capital

    @property
    def mortality_factor(self) -> float:
        """That of the policies which give none."""
        return float(self.document.options.get("mortality_factor", 1))

    @property
    def interest(self) -> "pd.Series[float]":
        """The spot rates that were used, by term. The last holds for longer terms."""
        rates = np.atleast_1d(self.document.options["interest"])
        return labelled(rates, range(1, len(rates) + 1), "term", "interest")

    @property
    def by_policy(self) -> pd.DataFrame:
        """A row for each policy, in the portfolio's order."""
        return self.to_frame("by_policy")

    @property
    def by_cohort(self) -> pd.DataFrame:
        return self._indexed("by_cohort")

    @property
    def by_sex(self) -> pd.DataFrame:
        return self._indexed("by_sex")

    @property
    def by_year(self) -> pd.DataFrame:
        """The payments expected in each future year, and their present values."""
        return self._indexed("by_year")

    def plot(self) -> "Figure":
        """How far the correction moves each cohort's value."""
        return plots.bars(self.by_cohort["change"], "Change in value from the correction", ticks="+.2%")

    def _findings(self) -> list[str]:
        found = self.document
        policies = "1 policy is" if found.policies == 1 else f"{found.policies:,} policies are"
        change = "" if found.change is None else f", a change of {found.change:+.2%}"
        findings = [
            f"On 1 January {found.valuation_year}, {policies} worth {found.value.corrected:,.2f} on the "
            f"corrected data and {found.value.raw:,.2f} on the raw data{change}."
        ]
        if capital := found.capital:
            findings.append(
                f"The one-year capital is {capital.corrected:,.2f}, against {capital.raw:,.2f} raw."
            )
        if found.capital_basis and found.capital_basis.standing:
            findings.append(found.capital_basis.standing)
        return findings

    def _preview(self) -> pd.DataFrame:
        return self.by_cohort
