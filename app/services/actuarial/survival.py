"""From death rates to survival, by the one convention that every table, forecast and annuity shares.

Those who die in a year of age live half of it (in infancy, less), so q = m / (1 + (1 - a) m). From m = 2
on that would pass 1; there everyone dies, after 1/m years on average. Arrays have age as their first axis.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from app.services.lexis import Floats, Grid, Sex
from app.services.spans import Span

# HMD's tables end with the group 110+.
LAST_AGE = 110
# Tables for pricing end here, with q = 1.
OLDEST_AGE = 120
# In an open group nobody is paid past this age.
_LAST_PAID_AGE = 125
# The logistic curve describes mortality from here on; a table that ends earlier is not extended.
OLD_AGE = 80
FITTED_AGES, _LEAST_AGES = 10, 5
# From this age on, an open group holds too few lives for its inner ages to matter.
_NARROW_GROUP = 100
_YOUNGEST_GROUP = 70

# Andreev and Kingkade (2015): a0 is piecewise linear in m0. Two thresholds, then each piece's line.
_INFANT = {
    "female": ((0.01724, 0.06891), (0.14903, 0.04667, 0.31411), (-2.05527, 3.88089, 0.0)),
    "male": ((0.0230, 0.08307), (0.14929, 0.02832, 0.29915), (-1.99545, 3.26021, 0.0)),
}

Rule = Literal["open", "kannisto", "split", "truncated", "closed"]


def has_wide_group(grid: Grid) -> bool:
    """Whether the last row is an open group that many live to enter, after enough single ages to go by."""
    ages = grid.age_span
    return grid.is_open and _YOUNGEST_GROUP <= ages.last < _NARROW_GROUP and ages.length > _LEAST_AGES


def infant_share(m0: Floats, sex: Sex) -> Floats:
    """a0, the part of their first year that infants who die have lived."""
    if sex == "total":
        return (infant_share(m0, "female") + infant_share(m0, "male")) / 2
    thresholds, levels, slopes = _INFANT[sex]
    piece = np.searchsorted(thresholds, m0, side="right")
    return np.asarray(np.take(levels, piece) + np.take(slopes, piece) * m0)


def death_probability(m: Floats, share: Floats | float = 0.5) -> Floats:
    # In one array, because the rates of many refits are large.
    q = np.asarray(1 + (1 - share) * m)
    np.divide(m, q, out=q)
    np.minimum(q, 1, out=q)
    return q


def closed_probabilities(m: Floats, first_age: int, sex: Sex) -> Floats:
    """q from rates whose first axis runs from `first_age` to the oldest age, where q is 1."""
    q = death_probability(m)
    if first_age == 0:
        q[0] = death_probability(m[0], infant_share(m[0], sex))
    q[-1] = 1
    return q


def year_of_age(m: Floats, share: Floats | float = 0.5) -> tuple[Floats, Floats]:
    """Of those who start a year of age: the part that survives, and the mean time that they live in it."""
    lived = 1 / np.maximum(1 + (1 - share) * m, m)
    return np.maximum(1 - m * lived, 0), lived


@dataclass(frozen=True)
class Closure:
    """How a model's ages are carried to the end of life.

    `open`: its last age is an open group. `kannisto`: logit m goes on along the line through its last ten
    ages, up to 110+. `split`: the same from its last single ages, in place of a wide open group; the line
    is `steeper` by what the group's deaths have shown. `truncated`: it ends too young to be extended, so
    nothing later is counted. `closed`: it has every single age to 120, which nobody outlives.
    """

    modelled: Span
    rule: Rule
    steeper: float = 0.0

    @classmethod
    def of(cls, grid: Grid) -> "Closure":
        ages = grid.age_span
        if has_wide_group(grid):
            return cls(Span(ages.first, ages.last - 1), "split")
        if grid.is_open or ages.last >= LAST_AGE:
            return cls(ages, "open")
        extendable = ages.last >= OLD_AGE - 1 and ages.length >= _LEAST_AGES
        return cls(ages, "kannisto" if extendable else "truncated")

    @classmethod
    def closed_from(cls, first_age: int) -> "Closure":
        return cls(Span(first_age, OLDEST_AGE), "closed")

    @property
    def is_extended(self) -> bool:
        return self.rule in ("kannisto", "split")

    @property
    def ages(self) -> Span:
        return Span(self.modelled.first, LAST_AGE) if self.is_extended else self.modelled

    @property
    def end_age(self) -> int:
        """The exact age of an annuity's last payment."""
        if self.rule == "closed":
            return self.ages.last
        return self.ages.last + 1 if self.rule == "truncated" else max(self.ages.last + 1, _LAST_PAID_AGE)

    @property
    def description(self) -> str:
        last = self.modelled.last
        if self.rule == "closed":
            return f"At {last}, q is 1."
        if self.rule == "open":
            return f"Age {last} is an open group: its rate holds for the rest of life."
        if self.rule == "truncated":
            return f"Life expectancies and annuities count nothing after exact age {last + 1}."
        line = (
            f"Above age {last}, logit m follows each year's least-squares line through ages "
            f"{max(last - FITTED_AGES + 1, self.modelled.first)}-{last} (Kannisto), up to the open group "
            f"{LAST_AGE}+."
        )
        if self.rule == "kannisto":
            return line
        return f"{line} Its slope is adjusted to match the recent deaths of the group {last + 1}+."

    def extension(self, m: Floats) -> Floats:
        """The rates of the ages that follow the modelled ones, if the rule extends them."""
        if not self.is_extended:
            return m[:0]
        last = np.clip(m[: self.modelled.length][-FITTED_AGES:], 1e-12, 0.99)
        logits = np.log(last / (1 - last))
        centred = (np.arange(len(last)) - (len(last) - 1) / 2).astype(m.dtype)
        above = np.arange(1, LAST_AGE - self.modelled.last + 1, dtype=m.dtype)[:, None]
        slope = np.maximum(centred @ logits / (centred @ centred), 0)
        log_odds = logits.mean(axis=0) + centred[-1] * slope + above * np.maximum(slope + self.steeper, 0)
        return np.asarray(1 / (1 + np.exp(-log_odds)))

    def rows(self, m: Floats) -> list[Floats]:
        """The rates `[column]` of each of `ages`, from those of the model's rows `[age, column]`."""
        return [*m[: self.modelled.length], *self.extension(m)]

    def to_oldest_age(self, m: Floats) -> Floats:
        """The rates of every single age to 120, from those of the modelled ages `[age, column]`."""
        *single, group = self.rows(m)
        # An open group's constant hazard leaves exp(-m) alive each year, and so does this rate.
        in_group = 2 * np.tanh(group / 2)
        count = OLDEST_AGE + 1 - self.ages.first
        return np.array([*single, *[in_group] * (count - len(single))][:count])

    def expectancies(self, rows: list[Floats], sex: Sex, at: tuple[int, ...]) -> Floats:
        """Life expectancy `[at, column]`, from the top down, so that it exists where nobody survives."""
        found = {}
        expectancy = np.zeros_like(rows[0])
        for age in range(self.ages.last, min(at) - 1, -1):
            m = rows[age - self.ages.first]
            if age == self.ages.last and self.rule != "truncated":
                expectancy = 1 / np.maximum(m, 1e-12)
            else:
                survives, lived = year_of_age(m, infant_share(m, sex) if age == 0 else 0.5)
                expectancy = (lived + survives * expectancy).astype(m.dtype, copy=False)
            if age in at:
                found[age] = expectancy
        return np.array([found[age] for age in at])

    def surviving(self, rows: list[Floats] | Floats, sex: Sex, age: int) -> Floats:
        """The part of those at an exact age who live one more year; NaN past a truncated table."""
        m = rows[min(age, self.ages.last) - self.ages.first]
        if self.rule != "truncated" and age >= self.ages.last:
            return np.zeros_like(m) if self.rule == "closed" else np.exp(-m)
        if age > self.ages.last:
            return np.full_like(m, np.nan)
        return year_of_age(m, infant_share(m, sex) if age == 0 else 0.5)[0]
