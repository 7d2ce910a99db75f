"""Life tables from central death rates."""

from dataclasses import dataclass, replace

import numpy as np

from app.services.actuarial.survival import OLD_AGE, Closure, death_probability, infant_share, year_of_age
from app.services.lexis import Floats, Notice, Sex
from app.services.spans import Span

RADIX = 100_000.0
SAFE_LAST_AGE = 89
# Over the 15 years of age up to 100, or to the table's end, national rates rise three times or more.
_RISE_AGES, _RISE_UP_TO, _LEAST_RISE = 15, 100, 1.5


@dataclass(frozen=True, eq=False)
class Schedule:
    """Rates `m` for `ages`. `a0` applies if these start at 0; `is_open` if the last is an open group."""

    ages: Span
    m: Floats
    a0: float
    is_open: bool
    closing: str
    warnings: tuple[Notice, ...] = ()

    def from_age(self, age: int) -> "Schedule":
        return replace(self, ages=Span(age, self.ages.last), m=self.m[age - self.ages.first :])


def schedule_of(
    ages: Span, m: Floats, sex: Sex, is_open: bool, closing: str, warnings: tuple[Notice, ...] = ()
) -> Schedule:
    """A schedule whose a0 is worked out from its first rate."""
    return Schedule(ages, m, float(infant_share(np.nan_to_num(m[:1]), sex)[0]), is_open, closing, warnings)


def life_table(schedule: Schedule) -> dict[str, Floats]:
    """HMD's columns, with a radix of 100,000 at the first age."""
    m = schedule.m
    share = np.full(len(m), 0.5)
    if schedule.ages.first == 0:
        share[0] = schedule.a0
    survives, lived = year_of_age(m, share)
    q, a = death_probability(m, share), np.minimum(share, lived)
    a[q < 1] = share[q < 1]
    if schedule.is_open:
        survives[-1], q[-1] = 0, 1
        lived[-1] = a[-1] = 1 / m[-1]
    alive = RADIX * np.concatenate([[1.0], np.cumprod(survives[:-1])])
    # From the top down, so that it exists even at ages that nobody reaches.
    expectancy = lived.copy()
    for row in range(len(m) - 2, -1, -1):
        expectancy[row] += survives[row] * expectancy[row + 1]
    return {
        "mx": m,
        "qx": q,
        "ax": a,
        "lx": alive,
        "dx": alive * q,
        "Lx": alive * lived,
        "Tx": alive * expectancy,
        "ex": expectancy,
    }


def truncation_notice(last_age: int) -> Notice:
    message = (
        f"The ages end at {last_age}, too young to extend to the end of life. Life expectancies and "
        f"annuities count only the years before age {last_age + 1}."
    )
    return Notice("temporary_values", message)


def closure_notices(closure: Closure) -> tuple[Notice, ...]:
    last = closure.modelled.last
    if closure.rule == "truncated":
        return (truncation_notice(last),)
    if last >= SAFE_LAST_AGE:
        return ()
    message = (
        f"The model's single ages end at {last}, which many outlive, so life expectancies and annuities rest "
        f"on an assumption and may be out by several per cent. {closure.description}"
    )
    return (Notice("old_ages_assumed", message),)


def old_age_notices(ages: Span, m: Floats, table: str) -> tuple[Notice, ...]:
    """A warning if the rates `m` of `ages` do not rise at the oldest. `table` names them in its message."""
    top = min(ages.last, _RISE_UP_TO)
    if top < OLD_AGE or top - _RISE_AGES < ages.first:
        return ()
    for younger, least in ((top - _RISE_AGES, _LEAST_RISE), (top - 5, 1.0)):
        low, high = m[younger - ages.first], m[top - ages.first]
        if high < least * low:
            message = (
                f"In {table}, death rates hardly rise at the oldest ages, or fall: {low:.3f} at age "
                f"{younger} and {high:.3f} at {top}. That comes of overstated ages, an overcounted "
                "population or too few deaths, and it makes life expectancies and annuities too high."
            )
            return (Notice("old_age_rates_flat", message),)
    return ()
