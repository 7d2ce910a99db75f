"""The verbs that model, forecast and price. Each corrects the data first, unless `method="none"`."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from app.schemas.projections import TableShape
from app.services.lexis import Sex
from app.workflows import operations
from mortcorr.calls import DataLike
from mortcorr.options import Range
from mortcorr.results.analyses import Backtest, Fit, Forecast, Impact, LifeTable
from mortcorr.results.pricing import Projection, Valuation
from mortcorr.uploads import Source
from mortcorr.verbs.base import Verbs


class ModellingVerbs(Verbs):
    def fit(
        self,
        data: DataLike = None,
        *,
        model: str | None = None,
        sex: Sex | None = None,
        ages: Range | None = None,
        years: Range | None = None,
        **options: Any,
    ) -> Fit:
        """Fits a mortality model to the corrected table.

        Parameters
        ----------
        data, sex : As for `correct`.
        model : By default "lc", Lee and Carter (1992). `methods()` lists the others with their papers.
        ages, years : The part of the table to fit.
        **options : The other options of `POST /fit`, such as `method`, `clip` and `exclude_years`.

        Returns
        -------
        A result with `fitted`, `observed` and `residuals` (ages by years); `ax` and `bx` by age, `kt` by
        year and `gc` by cohort; and `loglik`, `aic` and `bic`.

        Examples
        --------
        >>> fit = mortcorr.fit(mortcorr.demo(), model="m7", ages="60-89", years="1980-2020")
        >>> fit.fitted.shape, fit.kt.shape
        ((30, 41), (41, 3))
        """
        named = {"model": model, "sex": sex, "ages": ages, "years": years}
        return Fit(self._run(operations.fit(), data, named | options))

    def forecast(
        self,
        data: DataLike = None,
        *,
        model: str | None = None,
        horizon: int | None = None,
        sex: Sex | None = None,
        ages: Range | None = None,
        years: Range | None = None,
        **options: Any,
    ) -> Forecast:
        """Forecasts death rates, life expectancy and survival, with quantiles.

        Parameters
        ----------
        data, sex, ages, years : As for `fit`.
        model : By default "lc", Lee and Carter (1992). "auto" is the safer choice.
        horizon : How many years ahead; by default 30.
        **options : The other options of `POST /forecast`, such as `levels`, `paths` and `seed`.

        Returns
        -------
        A result with `rate` and `quantiles[level]` (ages by future years), `life_expectancy` and `survival`.

        Examples
        --------
        >>> forecast = mortcorr.forecast(mortcorr.demo(), ages="60-89", horizon=20)
        >>> forecast.rate.shape, list(forecast.quantiles)
        ((30, 20), [0.025, 0.1, 0.5, 0.9, 0.975])
        """
        named = {"model": model, "horizon": horizon, "sex": sex, "ages": ages, "years": years}
        return Forecast(self._run(operations.forecast(), data, named | options))

    def backtest(
        self,
        data: DataLike = None,
        *,
        models: str | Sequence[str] | None = None,
        test_years: Range | None = None,
        **options: Any,
    ) -> Backtest:
        """Fits models to early years and scores their forecasts of later ones (D'Amato and others, 2011).

        Parameters
        ----------
        data : As for `correct`.
        models : By default "lc", "lcs" and "fdm".
        test_years : By default the last third.
        **options : The other options of `POST /backtest`, such as `sex`, `ages` and `fit_years`.

        Returns
        -------
        A result whose `to_frame()` has a row of scores for each model, and whose `ranking` is best first.

        Examples
        --------
        >>> scores = mortcorr.backtest(mortcorr.demo(), models=["lc", "cbd"], ages="60-89", paths=100)
        >>> scores.to_frame()["model"].tolist()
        ['lc', 'cbd']
        """
        named = {"models": models, "test_years": test_years}
        return Backtest(self._run(operations.backtest(), data, named | options))

    def life_table(
        self, data: DataLike = None, *, year: int | None = None, cohort: int | None = None, **options: Any
    ) -> LifeTable:
        """Builds the life table of a year or of a cohort, as HMD's Methods Protocol does.

        Parameters
        ----------
        data : As for `correct`.
        year : For a period table; by default the last year. A later one is forecast.
        cohort : A year of birth, for a cohort table, which a forecast completes.
        **options : The other options of `POST /life-table`, such as `sex` and `model`.

        Returns
        -------
        A result whose `to_frame()` has a row for each age; `qx`, `lx`, `ex` and the rest go by age.

        Examples
        --------
        >>> float(mortcorr.life_table(mortcorr.demo(), sex="female", year=2020).lx[0])
        100000.0
        """
        return LifeTable(
            self._run(operations.life_table(), data, {"year": year, "cohort": cohort, **options})
        )

    def impact(self, data: DataLike = None, *, interest: float | None = None, **options: Any) -> Impact:
        """Shows how the correction moves annuity values and the ranking of models (Cairns and others, 2016).

        Parameters
        ----------
        data : As for `correct`.
        interest : The yearly rate; by default 0.02, which is 2%.
        **options : The other options of `POST /impact`, such as `sex`, `ages`, `model` and `models`.

        Returns
        -------
        A result with `annuities` by age and `model_ranking` by model, each raw beside corrected.

        Examples
        --------
        >>> impact = mortcorr.impact(mortcorr.demo(), ages="60-95", years="1990-2020", models="lc", paths=100)
        >>> impact.annuities.loc[65, ["raw", "corrected", "change"]].size
        3
        """
        return Impact(self._run(operations.impact(), data, {"interest": interest, **options}))

    def project(
        self,
        data: DataLike = None,
        *,
        sex: Sex | None = None,
        model: str | None = None,
        from_year: int | None = None,
        to_year: int | None = None,
        shape: TableShape | None = None,
        fields: str | Sequence[str] | None = None,
        graduated: bool | None = None,
        **options: Any,
    ) -> Projection:
        """Projects a table of q, the probability of dying within a year, to age 120, past and future.

        Parameters
        ----------
        data, sex : As for `correct`.
        model : By default "auto", which docs/forecasts.md describes.
        from_year : The table's first year; by default that of the data.
        to_year : The table's last year. By default it lasts until everyone now alive has reached 120.
        shape : "period" by default, or "cohort", whose columns are years of birth.
        fields : What `save` and `to_frame` hold: "q" by default, "improvement", or both.
        graduated : True smooths the rates of past years, so that no q is 0.
        **options : The other options of `POST /projection`, such as `quantile` and `long_term_rate`.

        Returns
        -------
        A result with `q` and `improvement` (ages by years), `last_observed_year`, and `basis`, which says
        what was assumed.

        Examples
        --------
        >>> projection = mortcorr.project(mortcorr.demo(), sex="male", to_year=2060)
        >>> projection.last_observed_year, float(projection.q.loc[120, 2060])
        (2020, 1.0)
        """
        named = {
            "sex": sex,
            "model": model,
            "from_year": from_year,
            "to_year": to_year,
            "shape": shape,
            "fields": fields,
            "graduated": graduated,
        }
        return Projection(self._run(operations.projection(), data, named | options))

    def value(
        self,
        data: DataLike = None,
        portfolio: "Source | None" = None,
        *,
        interest: float | Iterable[float] | Mapping[Any, float] | None = None,
        mortality_factor: float | None = None,
        valuation_year: int | None = None,
        capital: bool | None = None,
        by_policy: bool = True,
        **options: Any,
    ) -> Valuation:
        """Values a portfolio of annuities on a projection of the raw data, and of the corrected data.

        Parameters
        ----------
        data : As for `correct`.
        portfolio : A DataFrame or a file with a row for each policy: `age` on the valuation date, `sex`,
            `amount` a year, and optionally `id`, `start_age` and `mortality_factor`.
        interest : One yearly rate, by default 0.02; spot rates for terms of 1, 2, 3, ... years; or a dict or
            a Series from term to spot rate, which may have gaps.
        mortality_factor : Multiplies every q, for the policies that give no factor of their own.
        valuation_year : Values are those of its 1 January; by default the year after the data.
        capital : True also finds the one-year 99.5% capital, by refitting to simulated years.
        by_policy : False leaves out each policy's value, which makes a large portfolio's answer small.
        **options : The other options of `POST /value`, such as `timing`, `frequency` and `model`.

        Returns
        -------
        A result with `value` and `capital`, each with `raw` and `corrected`, and the DataFrames `by_policy`,
        `by_cohort`, `by_sex` and `by_year`.

        Examples
        --------
        >>> policies = [{"age": 65, "sex": "male", "amount": 1000}, {"age": 82, "sex": "male", "amount": 500}]
        >>> valuation = mortcorr.value(mortcorr.demo(), policies, interest=0.03)
        >>> valuation.by_cohort.index.tolist()
        [1939, 1956]
        >>> valuation.value.corrected > 10 * 1000
        True
        """
        named = {
            "portfolio": portfolio,
            "interest": interest,
            "mortality_factor": mortality_factor,
            "valuation_year": valuation_year,
            "capital": capital,
            "by_policy": by_policy,
        }
        return Valuation(self._run(operations.value(), data, named | options))
