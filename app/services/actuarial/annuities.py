"""Annuities of one a year in arrears (Cairns, Blake, Dowd and Kessler 2016, equation 5)."""

from collections.abc import Iterable, Sequence
from itertools import islice

import numpy as np

from app.cancellation import stop_if_abandoned
from app.services.actuarial.survival import Closure
from app.services.forecasting.classical.extrapolation import Extrapolation, simulated_rates
from app.services.lexis import Floats, Sex

# In an open group nobody is paid past this age.
_OLDEST = 125


def horizon_needed(closure: Closure) -> int:
    """The years until the youngest annuitant's last payment."""
    last = closure.ages.last + 1
    return (last if closure.rule == "truncated" else max(last, _OLDEST)) - closure.ages.first


def central_annuities(projection: Extrapolation, sex: Sex, interest: float) -> Floats:
    """For each modelled single age, exact at the start of the first forecast year."""
    years = projection.central(horizon_needed(projection.closure)).T
    return _present_values(projection, (rates[:, None] for rates in years), sex, interest)[:, 0]


def simulated_annuities(
    draws: Sequence[Extrapolation], sex: Sex, interest: float, paths: int, random: np.random.Generator
) -> Floats:
    """The same along each path, `[age, path]`, with `paths` paths from each draw."""
    years = islice(simulated_rates(draws, paths, random), horizon_needed(draws[0].closure))
    return _present_values(draws[0], years, sex, interest)


def cohort_expectancies(projection: Extrapolation, sex: Sex) -> Floats:
    """Life expectancy along the central forecast, for the same people."""
    grid, closure = projection.fit.grid, projection.closure
    ages, count = grid.ages[grid.single_ages].tolist(), closure.ages.length
    rates = closure.rows(projection.fit.link.central_rate(projection.central(count)))
    met = [row[np.maximum(position - np.arange(count), 0)] for position, row in enumerate(rates)]
    return closure.expectancies(met, sex, tuple(ages)).reshape(len(ages), count).diagonal()


def _present_values(projection: Extrapolation, years: Iterable[Floats], sex: Sex, interest: float) -> Floats:
    grid, closure = projection.fit.grid, projection.closure
    ages = grid.ages[grid.single_ages].tolist()
    last_paid = closure.ages.first + horizon_needed(closure) - 1
    for step, rates in enumerate(years):
        stop_if_abandoned()
        if step == 0:
            payment, total = np.ones_like(rates[: len(ages)]), np.zeros((len(ages), rates.shape[1]))
        rows = closure.rows(projection.fit.link.central_rate(rates))
        for row, age in enumerate(ages):
            if age + step <= last_paid:
                payment[row] *= closure.surviving(rows, sex, age + step) / (1 + interest)
                total[row] += payment[row]
    return total
