"""What the verbs that diagnose and model return."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, TypeVar

import pandas as pd

from app.schemas import report, revisions
from app.schemas.analyses import backtest, diagnose, fit, forecast, impact, life_table
from app.schemas.corrections import Cohort
from app.schemas.sheets import Sheet, records_sheet
from app.web.report import REPORT_FORMATS
from mortcorr.results import plots
from mortcorr.results.base import Result, by_age_and_year, labelled

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

F = TypeVar("F", bound=fit.Fitted)

_LIFE_TABLE_COLUMNS = ("mx", "qx", "ax", "lx", "dx", "Lx", "Tx", "ex")


class Diagnosis(Result[diagnose.Diagnosis]):
    _title = "Diagnosis"

    @property
    def suspect_cohorts(self) -> pd.DataFrame:
        """By year of birth, worst first. A `size` of -0.07 says that the death rates are 7% too low."""
        return self._indexed("suspect_cohorts")

    @property
    def suspect_cohorts_raw(self) -> pd.DataFrame:
        return self._indexed("suspect_cohorts_raw")

    @property
    def suspect_ages(self) -> pd.DataFrame:
        return self._indexed("suspect_ages")

    @property
    def concavity(self) -> pd.DataFrame:
        """How far each log death rate lies above the mean of those at the two neighbouring ages."""
        return by_age_and_year(self.document.concavity, self.document.ages, self.document.years)

    @property
    def improvements(self) -> pd.DataFrame:
        """The relative change in each death rate to the next year."""
        return by_age_and_year(
            self.document.improvements, self.document.ages, self.document.improvement_years
        )

    def plot(self) -> "Figure":
        """The concavity, in which a false cohort is a diagonal stripe."""
        return plots.heat_maps({"": self.concavity}, "Log death rates less those of the neighbouring ages")

    def _findings(self) -> list[str]:
        found = {
            "Suspect cohorts before the correction": self.suspect_cohorts_raw,
            "Suspect cohorts in this table": self.suspect_cohorts,
            "Suspect ages": self.suspect_ages,
        }
        return [f"{what}: {', '.join(map(str, rows.index)) or 'none'}." for what, rows in found.items()]


class _Fitted(Result[F]):
    """link(rate[x, t]) = ax[x] + the sum over i of bx[x, i] kt[t, i] + gc[t - x]."""

    @property
    def ax(self) -> "pd.Series[float] | None":
        terms = self.document.parameters
        return None if terms.ax is None else labelled(terms.ax, terms.ages, "age", "ax")

    @property
    def bx(self) -> pd.DataFrame:
        """Ages down, and a column for each period term."""
        terms = self.document.parameters
        return pd.DataFrame({i: labelled(row, terms.ages, "age", "bx") for i, row in enumerate(terms.bx, 1)})

    @property
    def kt(self) -> pd.DataFrame:
        """Fitted years down, and a column for each period term."""
        terms = self.document.parameters
        return pd.DataFrame(
            {i: labelled(row, terms.years, "year", "kt") for i, row in enumerate(terms.kt, 1)}
        )

    @property
    def gc(self) -> "pd.Series[float] | None":
        terms = self.document.parameters
        if terms.gc is None or terms.cohorts is None:
            return None
        return labelled(terms.gc, terms.cohorts, "cohort", "gc")

    def _findings(self) -> list[str]:
        found, terms = self.document, self.document.parameters
        window = f"ages {terms.ages[0]}-{terms.ages[-1]} and years {terms.years[0]}-{terms.years[-1]}"
        rates = "central death rates m" if found.rate_type == "m" else "probabilities of death q"
        findings = [f"Model {found.model}, fitted to {window}. Its rates are {rates}."]
        return findings if found.converged else [*findings, "The fit did not converge."]


class Fit(_Fitted[fit.ModelFit]):
    """Its rates are those of `rate_type`: m under the log link, q under the logit."""

    _title = "Model fit"

    @property
    def observed(self) -> pd.DataFrame:
        return by_age_and_year(self.document.observed, self.document.ages, self.document.years)

    @property
    def fitted(self) -> pd.DataFrame:
        return by_age_and_year(self.document.fitted, self.document.ages, self.document.years)

    @property
    def residuals(self) -> pd.DataFrame:
        return by_age_and_year(self.document.residuals, self.document.ages, self.document.years)

    def plot(self) -> "Figure":
        """The residuals, which show no pattern if the model fits."""
        return plots.heat_maps({"": self.residuals}, f"Residuals of model {self.document.model}")

    def _preview(self) -> pd.DataFrame:
        return self.to_frame("fit")


class Forecast(_Fitted[forecast.Forecast]):
    """Its rates are those of `rate_type`: m under the log link, q under the logit."""

    _title = "Forecast"

    @property
    def rate(self) -> pd.DataFrame:
        """The central forecast: ages down, future years across."""
        return by_age_and_year(self.document.rate, self.document.ages, self.document.years)

    @property
    def observed_rate(self) -> pd.DataFrame:
        return by_age_and_year(self.document.observed_rate, self.document.ages, self.document.observed_years)

    @property
    def quantiles(self) -> dict[float, pd.DataFrame]:
        """By level, each laid out as `rate` is."""
        found = self.document
        return {
            float(level): by_age_and_year(cells, found.ages, found.years)
            for level, cells in found.quantiles.items()
        }

    @property
    def life_expectancy(self) -> pd.DataFrame:
        """By age and year: the period life expectancy, `central` and at each quantile."""
        return self.to_frame("life_expectancy").set_index(["age", "year"]).sort_index()

    @property
    def survival(self) -> pd.DataFrame:
        """By age at the start and year: the share alive at the year's end, `central` and at each quantile."""
        return self.to_frame("survival").set_index(["age", "year"]).sort_index()

    def plot(self) -> "Figure":
        """Life expectancy at the last of `at_ages`, observed and forecast."""
        found = self.document
        fan = found.life_expectancy[-1]
        quantiles = {
            float(level): labelled(one, found.years, "year", level) for level, one in fan.quantiles.items()
        }
        return plots.fan(
            labelled(fan.observed, found.observed_years, "year", "observed"),
            labelled(fan.central, found.years, "year", "forecast"),
            pd.DataFrame(quantiles),
            f"Life expectancy at age {fan.age}, by model {found.model}",
        )

    def _preview(self) -> pd.DataFrame:
        return self.rate


class Backtest(Result[backtest.Backtest]):
    _title = "Backtest"

    def plot(self) -> "Figure":
        """Life expectancy in the test years: what happened, and what each model forecast."""
        age = self.document.models[0].life_expectancy.age
        return plots.lines(self._indexed("life_expectancy"), f"Life expectancy at age {age}", "Years")

    def _findings(self) -> list[str]:
        years, ranking = self.document.test_years, ", ".join(self.document.ranking)
        return [
            f"By the mean squared error of log death rates in {years[0]}-{years[-1]}, best first: {ranking}."
        ]


class LifeTable(Result[life_table.LifeTable]):
    """`mx`, `qx`, `ax`, `lx`, `dx`, `Lx`, `Tx` and `ex` are Series by age."""

    _title = "Life table"

    def __getattr__(self, name: str) -> Any:
        return self._indexed("life_table")[name] if name in _LIFE_TABLE_COLUMNS else super().__getattr__(name)

    def plot(self) -> "Figure":
        """The survivors at each age."""
        return plots.lines(self._indexed("life_table")[["lx"]], "Survivors of 100,000")

    def _findings(self) -> list[str]:
        found = self.document
        if found.cohort is not None:
            subject = f"For the cohort of {found.cohort}"
        else:
            subject = f"In {found.year or found.options.get('years')}"
        if found.ex[0] is None:
            return [found.closing]
        return [
            f"{subject}, life expectancy at age {found.ages[0]} is {found.ex[0]:.2f} years.",
            found.closing,
        ]


class Impact(Result[impact.Impact]):
    _title = "Effect of the correction"

    @property
    def annuities(self) -> pd.DataFrame:
        """By age: the value of 1 a year in arrears, `raw` and `corrected`, and the relative `change`."""
        return self._indexed("annuities")

    @property
    def model_ranking(self) -> pd.DataFrame:
        return self._indexed("model_ranking")

    def plot(self) -> "Figure":
        """The change in each age's annuity."""
        return plots.bars(self.annuities["change"], "Change in the value of an annuity", ticks="+.1%")

    def _findings(self) -> list[str]:
        found = self.document
        return [
            f"Annuities of 1 a year on 1 January {found.valuation_year}, at {found.interest:.2%} interest, "
            f"by model {found.model}."
        ]


class Report(Result[report.Report]):
    """`save` writes .html, one file that opens offline, or .json."""

    _title = "Report"
    _formats = REPORT_FORMATS

    def plot(self) -> "Figure":
        """Each cohort's indicator. The saved report has the other figures."""
        return plots.lines(
            self._indexed("cohorts")[["indicator"]], "Corrected over raw exposure, by year of birth"
        )

    def _sheets(self) -> Mapping[str, Sheet]:
        effect = self.document.impact.sheets() if self.document.impact else {}
        return {"cohorts": records_sheet(Cohort, self.document.cohorts), **effect}

    def _findings(self) -> list[str]:
        omitted = [f"The {name} is left out. {reason}" for name, reason in self.document.omitted.items()]
        return ['To read the whole report, write it to a file with save("report.html").', *omitted]

    def _preview(self) -> pd.DataFrame:
        return pd.DataFrame()


class Revisions(Result[revisions.Revisions]):
    _title = "Revisions"

    @property
    def rate(self) -> pd.DataFrame:
        """The relative change in each corrected death rate: 0.02 is 2% higher in the later release."""
        return by_age_and_year(self.document.rate, self.document.ages, self.document.years)

    @property
    def cohorts(self) -> pd.DataFrame:
        return self._indexed("cohorts")

    def plot(self) -> "Figure":
        """The change in each death rate."""
        return plots.heat_maps({"": self.rate}, "Change in death rates between the releases", ticks="+.1%")

    def _findings(self) -> list[str]:
        found = self.document
        return [f"From release {found.earlier} to {found.later}, {found.cells_changed:,} cells changed."]

    def _preview(self) -> pd.DataFrame:
        return self.rate
