"""The constants of `inferred` that were chosen on countries with births; see docs/accuracy.md."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Settings:
    """Standard deviations, or scales of Student's t. `*_unrest` and `*_era` multiply those of `Steps`."""

    # The prior mean of a birthday, from the steps in cohort size into and out of its year.
    slope: float = 0.04
    rebound: float = 0.018
    # Birthdays about that mean.
    birthday: float = 0.002
    birthday_unrest: float = 0.1
    birthday_era: float = 0.04
    # A cohort's share of deaths before the birthday, beyond its sampling error.
    share: float = 0.0015
    share_unrest: float = 0.013
    share_drift: float = 0.002
    # A diagonal's death rates, beyond their sampling error, and the steps of real cohort effects.
    rate: float = 0.004
    rate_unrest: float = 0.025
    health: float = 0.006
    health_unrest: float = 0.05
