"""The two sexes forecast as one population, whose unisex rate is a mean of theirs."""

from dataclasses import dataclass, replace

import numpy as np

from app.services.forecasting.auto.course import Course
from app.services.forecasting.levels import comparable_deaths, log_ratio
from app.services.lexis import Floats, Integers, Sex, quotient
from app.services.models.experience import Experience
from app.services.spans import Span

_GAP_YEARS, _MIX_YEARS = 20, 3
# The standard deviation, in years of age, of the kernel that smooths the gap and the mix.
_NEARBY = 3
# Once men's excess is down to this share of its past size, it narrows in proportion to what is left.
_NARROW = 0.5


@dataclass(frozen=True, eq=False)
class Sexes:
    """By age, `past_gap` is men's log m less women's, and `male_share` their share of the living."""

    female: Course
    male: Course
    past_gap: Floats
    male_share: Floats

    @classmethod
    def of(cls, female: Course, male: Course) -> "Sexes | None":
        """None if their data does not start at one age, or has no years in common."""
        years = female.grid.year_span.overlap(male.grid.year_span)
        if years is None or female.grid.age_span.first != male.grid.age_span.first:
            return None
        ages = Span(male.grid.age_span.first, min(female.grid.age_span.last, male.grid.age_span.last))
        nearby = np.exp(-0.5 * ((male.ages.clip(max=ages.last)[:, None] - ages.values()) / _NEARBY) ** 2)

        def latest(count: int) -> list[Experience]:
            span = Span(max(years.first, years.last - count + 1), years.last)
            return [course.window.experience.window(ages, span) for course in (male, female)]

        men, women = latest(_GAP_YEARS)
        dying = comparable_deaths(*men.counted, *women.counted)
        living = [nearby @ one.counted[1].sum(axis=1) for one in latest(_MIX_YEARS)]
        return cls(
            female=replace(female, trend=female.trend.beside(male.trend)),
            male=replace(male, trend=male.trend.beside(female.trend)),
            past_gap=log_ratio(*(nearby @ deaths.sum(axis=1) for deaths in dying)),
            male_share=quotient(living[0], living[0] + living[1], 0.5),
        )

    def log_rates(self, sex: Sex, years: Integers) -> Floats:
        female, male = self.female.log_rates(years), self.male.log_rates(years)
        share = self.male_share[:, None]
        # The fewer sex gives way more, since its rates are known less well.
        widening = self._gap(male - female) - (male - female)
        female, male = female - share * widening, male + (1 - share) * widening
        if sex == "total":
            return np.log(share * np.exp(male) + (1 - share) * np.exp(female))
        return male if sex == "male" else female

    def _gap(self, apart: Floats) -> Floats:
        """From the gap that the sexes would have if each went its own way. It never changes sign."""
        narrow = np.broadcast_to(_NARROW * self.past_gap[:, None], apart.shape)
        closing = (narrow > 0) & (apart < narrow)
        gap = apart.copy()
        # The tangent at `narrow` is the gap itself, so improvements have no kink there.
        gap[closing] = narrow[closing] / (2 - apart[closing] / narrow[closing])
        return gap
