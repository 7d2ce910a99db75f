"""What a recount did, as figures and as a warning."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from app.services.correction.recount.doubts import Doubt
from app.services.correction.recount.evidence import OLD_AGES
from app.services.lexis import Floats, Grid, Notice
from app.services.scopes import Scope
from app.services.spans import Span

# A cell with fewer deaths than this has a rate too unsure for its factor to be worth quoting.
_FEWEST_DEATHS = 25
# An age is named if its recount typically reaches this.
_WORTH_NAMING = 0.002

_UNDO = "To keep the population as given, set trust_population=true."
OF_OLD_AGES = (
    f"This assumes that there is no migration after age {OLD_AGES.first}, and that the deaths are complete "
    f"and their ages right. {_UNDO}"
)
OF_SEAMS = (
    "A few cohorts' counts jumped, and their death rates with them, as they do where the figures pass from "
    f"one source to another. This assumes that migration does not single out a year of birth. {_UNDO}"
)
_WHY_LEFT: dict[Doubt | None, str] = {
    None: "as trust_population asks.",
    "migration": "because steady migration at those ages would explain that too. If few of the old migrate, "
    "method=extinct recounts it.",
    "deaths_out_of_proportion": "because the two disagree in step with the deaths at younger ages too. Check "
    "that the deaths are complete, and that both tables are of the same people.",
    "age_reached": "because the deaths seem to go by the age reached during the year (year of death less "
    "year of birth), which makes the rates about 5% too low. If so, send them by age last birthday, or by "
    "both age and year of birth.",
    "too_little_data": "because there are too few years or ages to tell which of the counts are the wrong "
    "ones. Send ten years or more, from age 65 up.",
    "marked_corrected": "because these exposures are marked as corrected. They seem to have been corrected "
    "for birthdays alone. To have the count mended too, send the data that they were made from.",
}


@dataclass(frozen=True)
class Recounted:
    """`largest` and `overall` are changes in the count: -0.1 is 10% fewer people than were given."""

    ages: Span
    overall: float
    largest: float
    age: int
    year: int
    scope: Scope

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
        scope=grid.scope_of(change != 0),
    )


def recounted_notice(found: Recounted, assumed: str) -> Notice:
    """`assumed` is one or more whole sentences on migration, and on how to undo the recount."""
    message = (
        f"The population at ages {found.ages} was recounted from the deaths. It changed by {found.size()}. "
        f"The field recount has each cell's factor. {assumed}"
    )
    return Notice("population_recounted", message, scope=found.scope)


def doubted_notice(found: Recounted, doubt: Doubt | None) -> Notice:
    """With no doubt about the recount, it was the caller who declined it."""
    message = (
        f"The deaths contradict the population at ages {found.ages}. A recount would change it by "
        f"{found.size()}. It was left as given, {_WHY_LEFT[doubt]}"
    )
    return Notice("population_doubted", message, scope=found.scope)
