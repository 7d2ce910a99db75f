"""The constants of `inferred` that were chosen on countries with births; see docs/accuracy.md."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Constants:
    """Mostly standard deviations, or scales of Student's t.

    `*_per_step` multiplies the typical step in cohort size around a year, and `*_per_era` its mean over two
    decades.
    """

    # The prior mean of a birthday, from the steps in cohort size into and out of its year.
    slope: float = 0.044
    rebound: float = 0.021
    # Birthdays about that mean.
    birthday: float = 0.0027
    birthday_per_step: float = 0.09
    birthday_per_era: float = 0.036
    # A cohort's share of deaths before the birthday, beyond its sampling error.
    share: float = 0.0013
    share_per_step: float = 0.017
    share_drift: float = 0.002
    # A diagonal's death rates, beyond their sampling error, and the steps of real cohort effects.
    rate: float = 0.003
    rate_per_step: float = 0.035
    health: float = 0.006
    health_per_step: float = 0.047
    # The false steps in cohort size that misstated ages make, per unit of `CensusErrors.misstatement`.
    false_step: float = 3.5
    # The part of a shift in birthdays that shows in the deaths: the smooth curves take up a little of it.
    response: float = 0.95
