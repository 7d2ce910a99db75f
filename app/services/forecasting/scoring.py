"""`auto`'s forecast scored against years that it has not seen, as any other model's is."""

from itertools import islice

import numpy as np

from app.services.actuarial.observed import observed_expectancies
from app.services.actuarial.open_group import in_single_ages
from app.services.actuarial.period import yearly_rates
from app.services.actuarial.survival import OLDEST_AGE, Closure
from app.services.forecasting.auto.basis import AutoBasis
from app.services.forecasting.basis import Basis
from app.services.forecasting.outlook import quantile_fans
from app.services.forecasting.quantiles import row_quantiles
from app.services.lexis import Floats, Sex
from app.services.models.backtest import BacktestScore, Expectancies, score_forecast
from app.services.models.experience import Experience
from app.services.models.goodness import mean_errors
from app.services.spans import Span


def score_auto(
    basis: AutoBasis, outcome: Experience, ages: Span, level: float, paths: int, seed: int
) -> BacktestScore:
    """`outcome` has the test years at all ages; the rates of `ages` are scored."""
    later, years = outcome.window(ages, None), outcome.grid.year_span
    rows, tails = basis.ages.slice_of(ages), np.array([1 - level, 1 + level]) / 2
    low, high = (basis.rates(years, tail)[rows] for tail in tails.tolist())
    if Closure.of(later.grid).rule == "truncated":
        expectancy = _temporary_expectancies(basis, later, tails, paths, seed)
    else:
        expectancy = _whole_life_expectancies(basis, outcome, ages.first, tails, paths, seed)
    fitted = np.isin(basis.grid.ages, ages.values())
    in_sample = mean_errors(basis.window.log_rate[fitted], basis.surface.log_rates[fitted])
    return score_forecast(later, basis.rates(years)[rows], (low, high), level, expectancy, in_sample)


def observed_whole_life(data: Experience, sex: Sex, age: int) -> Floats:
    """Each year's life expectancy at `age`, from its period table to age 120."""
    ages = Span(data.grid.age_span.first, OLDEST_AGE)
    rates = yearly_rates({sex: in_single_ages(data)}, sex, ages.last)
    return np.asarray(Closure(ages, "open").expectancies(list(rates), sex, (age,))[0])


def _whole_life_expectancies(
    basis: Basis, outcome: Experience, age: int, tails: Floats, paths: int, seed: int
) -> Expectancies:
    years = outcome.grid.year_span
    bands = quantile_fans(basis, years.last - basis.last_observed_year, (age,), tails, paths, seed)
    return Expectancies(
        observed_whole_life(outcome, basis.sex, age),
        basis.expectancies(basis.rates(years), (age,))[0],
        bands.life_expectancy[:, 0, -years.length :],
    )


def _temporary_expectancies(
    basis: Basis, later: Experience, tails: Floats, paths: int, seed: int
) -> Expectancies:
    """For ages that end young, every model counts the years lived within them."""
    closure, years, at = Closure.of(later.grid), later.grid.year_span, (later.grid.age_span.first,)

    def within_ages(rates: Floats) -> Floats:
        return closure.expectancies(list(rates[basis.ages.slice_of(closure.ages)]), basis.sex, at)

    simulated = basis.simulate(paths, np.random.default_rng(seed))
    tested = islice(
        simulated, years.first - basis.last_observed_year - 1, years.last - basis.last_observed_year
    )
    return Expectancies(
        observed_expectancies(later, basis.sex, at)[0],
        within_ages(basis.rates(years))[0],
        np.hstack([row_quantiles(within_ages(rates), tails) for rates in tested]),
    )
