"""The constants of the model behind `inferred`."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Settings:
    """Spreads are scales of Student's t. A `*_unrest` term adds that multiple of the local unrest in sizes."""

    # The prior mean of a birthday, from the steps in cohort size into and out of its year.
    ramp: float = 0.1
    slope: float = 0.01
    rebound: float = 0.02
    # Birthdays about that mean.
    birthday: float = 0.0015
    birthday_unrest: float = 0.05
    birthday_tails: float = 4.0
    # A cohort's share of deaths before the birthday, beyond its sampling error.
    share: float = 0.001
    share_unrest: float = 0.005
    share_tails: float = 5.0
    share_drift: float = 0.0007
    # A diagonal's death rates, beyond their sampling error, and the steps of real cohort effects.
    rate: float = 0.001
    rate_unrest: float = 0.01
    rate_tails: float = 5.0
    health: float = 0.005
    health_unrest: float = 0.03
    health_tails: float = 3.0
    level_drift: float = 0.001
    rounds: int = 6
