"""What a recount did, as figures and as a warning."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from app.services.lexis import Floats, Grid, Notice
from app.services.spans import Span

# A cell with fewer deaths than this has a rate too unsure for its factor to be worth quoting.
_FEWEST_DEATHS = 25
# An age is named if its recount typically reaches this.
_WORTH_NAMING = 0.002


@dataclass(frozen=True)
class Recounted:
    """`largest` and `overall` are changes in the count: -0.1 is 10% fewer people than were given."""

    ages: Span
    overall: float
    largest: float
    age: int
    year: int

    def details(self, applied: bool) -> dict[str, Any]:
        return {"ages": [self.ages.first, self.ages.last], "largest": self.largest, "applied": applied}

    def size(self) -> str:
        return (
            f"{self.overall:+.1%} over those ages, weighted by deaths, and most at age {self.age} in "
            f"{self.year}, {self.largest:+.1%}"
        )


def summarise(grid: Grid, recount: Floats, deaths: Floats) -> Recounted:
    deaths, change = np.nan_to_num(deaths), np.nan_to_num(recount - 1)
    by_age = np.sqrt((deaths * change**2).sum(axis=1) / np.maximum(deaths.sum(axis=1), 1.0))
    named = np.flatnonzero(by_age >= min(_WORTH_NAMING, by_age.max()))
    rows = slice(named[0], named[-1] + 1)
    quotable = np.abs(change) * (deaths >= min(_FEWEST_DEATHS, deaths[change != 0].max(initial=0.0)))
    row, column = np.unravel_index(quotable.argmax(), quotable.shape)
    return Recounted(
        ages=Span(int(grid.ages[named[0]]), int(grid.ages[named[-1]])),
        overall=float((deaths * change)[rows].sum() / max(deaths[rows].sum(), 1.0)),
        largest=float(change[row, column]),
        age=int(grid.ages[row]),
        year=int(grid.years[column]),
    )


def recounted_notice(found: Recounted, assumed: str) -> Notice:
    """`assumed` is one or more whole sentences on migration, and on how to undo the recount."""
    message = (
        f"The population at ages {found.ages} was recounted from the deaths. It changed by {found.size()}. "
        f"The field recount has each cell's factor. {assumed}"
    )
    return Notice("population_recounted", message)
