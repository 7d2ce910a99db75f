"""A portfolio of life annuities, one array a column."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from app.services.lexis import SEXES, Floats, Integers, Notice, Sex

# The bounds of a mortality factor. A larger one is more likely a percentage.
SMALLEST_FACTOR, LARGEST_FACTOR = 0.01, 10


@dataclass(frozen=True, eq=False, repr=False)
class Portfolio:
    """It has no `repr`, so that no message or log can show it by accident.

    `sex_codes` are positions in `SEXES`. `start_ages` are never below `ages`. `lines` say where each
    policy stood in its file, and `place` is how a message starts to name one, such as `portfolio, line`.
    """

    ages: Integers
    sex_codes: Integers
    amounts: Floats
    start_ages: Integers
    mortality_factors: Floats
    ids: Sequence[str] | None
    lines: Integers
    place: str
    warnings: tuple[Notice, ...] = ()

    def __len__(self) -> int:
        return len(self.ages)

    @cached_property
    def by_sex(self) -> dict[Sex, Integers]:
        """The rows of each sex that has any."""
        rows = {sex: np.flatnonzero(self.sex_codes == code) for code, sex in enumerate(SEXES)}
        return {sex: found for sex, found in rows.items() if found.size}
