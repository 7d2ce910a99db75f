"""A portfolio of life annuities, one array a column."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from app.services.lexis import SEXES, Floats, Integers, Mask, Notice, Sex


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
    ids: Sequence[str] | None
    lines: Integers
    place: str
    warnings: tuple[Notice, ...] = ()

    def __len__(self) -> int:
        return len(self.ages)

    @cached_property
    def by_sex(self) -> dict[Sex, Mask]:
        """The policies of each sex that has any."""
        masks = {sex: self.sex_codes == code for code, sex in enumerate(SEXES)}
        return {sex: mask for sex, mask in masks.items() if mask.any()}

    def first_place(self, policies: Mask) -> tuple[str, int]:
        """The start of a message about the first of these policies, and its line."""
        line = int(self.lines[np.argmax(policies)])
        return f"{self.place} {line}", line
