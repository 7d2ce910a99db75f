"""What `auto` says of its own assumptions about shock years and the oldest ages."""

from collections.abc import Sequence

from app.services.actuarial.life_table import SAFE_LAST_AGE
from app.services.forecasting.basis import Basis
from app.services.forecasting.checks import RETIREMENT
from app.services.forecasting.outlook import cohort_expectancies
from app.services.forecasting.shocks import OLDER_FROM, Shocks
from app.services.lexis import Grid, Notice
from app.services.spans import Span, describe_runs

# Only a warning knows these dates: no number depends on them.
_PANDEMIC = Span(2020, 2022)


def shock_notices(shocks: Shocks, fitted: Span, worth: Sequence[Basis]) -> tuple[Notice, ...]:
    """`worth` is empty, or holds the basis without the shock years and with them at full weight."""
    if _PANDEMIC.first <= fitted.first <= _PANDEMIC.last:
        message = (
            f"The data starts in {fitted.first}, so the excess deaths of the pandemic of "
            f"{_PANDEMIC} cannot be told from the trend. Add earlier years, or set exclude_years."
        )
        return (Notice("shock_years", message),)
    if not shocks.years:
        return ()
    message = (
        f"Mortality in {describe_runs(shocks.years)} stood well above its trend, as in a war or an "
        "epidemic, so model=auto gives those years no weight."
    )
    if shocks.young:
        message += f" In {describe_runs(sorted(shocks.young))} that holds only for ages under {OLDER_FROM}."
    if shocks.years[-1] > fitted.last:
        message += f" The forecast goes on from {fitted.last}, and so assumes that the excess does not last."
    if worth:
        message += _worth(*worth)
    return (Notice("shock_years", message),)


def _worth(basis: Basis, at_full_weight: Basis) -> str:
    age, both = max(RETIREMENT, basis.ages.first), (at_full_weight, basis)
    period = (f"{one.expectancies(one.central(1), (age,))[0, 0]:.2f}" for one in both)
    cohort = (f"{cohort_expectancies(one, Span(age, age))[0]:.2f}" for one in both)
    return (
        f" With those years at full weight, life expectancy at {age} in {basis.last_observed_year + 1} "
        f"would be {' rather than '.join(period)}, or with later improvements "
        f"{' rather than '.join(cohort)}. Set year_weights to give them weight."
    )


def old_age_notices(data: Grid) -> tuple[Notice, ...]:
    """Warns of data that stops young with no open group, whose deaths would tell how older ages die."""
    if data.is_open or data.age_span.last >= SAFE_LAST_AGE:
        return ()
    message = (
        f"The data ends at age {data.age_span.last}, which many outlive, so older ages' rates are "
        "extrapolated. An annuity at 65 may be out by several per cent, and at 85 by a quarter. Add the "
        f"older ages, if only as one group, {data.age_span.last + 1}+."
    )
    return (Notice("old_ages_assumed", message),)
