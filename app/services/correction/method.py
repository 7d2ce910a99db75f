"""What a correction method is, and what it hands back."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, Protocol, get_args

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, ConfigDict

from app.services.births import Birthdays
from app.services.lexis import Dataset, Floats, Mask, Notice, Sex, Shape

CorrectionSource = Literal["births", "inferred", "model", "none"]
ALL_SHAPES: tuple[Shape, ...] = get_args(Shape)

_WANTED = {
    "triangles": "deaths by Lexis triangle (a `cohort` or `triangle` column, as in Deaths_lexis.txt)",
    "population": "population on 1 January or 31 December",
    "mid-year population": "mid-year population (send `population` with population_date=mid-year)",
    "exposures": "exposures (the `exposures` table)",
    "births": "births by month or quarter (the `births` table)",
}


class HeldData(Protocol):
    """A Dataset, or as much of a description of one as decides which methods can run."""

    @property
    def holdings(self) -> Collection[str]: ...

    @property
    def exposures_protocol(self) -> str: ...


class MethodOptions(BaseModel):
    """A method's own options. Each field becomes a request field and a command-line flag."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


@dataclass(frozen=True, eq=False)
class Triangles:
    """Deaths and exposures in Lexis triangles, on the period grid; NaN in an open age group.

    `exposure_cohort()[x, t]` belongs to the parallelogram of lower triangle (x,t) and upper triangle (x,t+1).
    Few tables need it, so it is computed when called.
    """

    deaths_lower: Floats
    deaths_upper: Floats
    exposure_lower: Floats
    exposure_upper: Floats
    exposure_cohort: Callable[[], Floats]


@dataclass(frozen=True, eq=False)
class Estimate:
    """Corrected exposures for one sex, on the dataset's whole grid.

    `sources` and `cohort_sd` (NaN where there is none) go by `grid.cohorts`. `cells` holds
    further period matrices: `indicator_sd`, `indicator_low`, `indicator_high`. `triangles` is needed for
    every shape but `period`. `details` are JSON values for the result's provenance. `summarised` marks
    the cells that a cohort's indicator sums, if not all. `recount` is the factor by which the population was
    recounted, which `exposure` includes; `triangles_as_counted` are the triangles without it.
    """

    exposure: Floats
    sources: NDArray[np.str_]
    cohort_sd: Floats | None = None
    triangles: Triangles | None = None
    birthdays: Birthdays | None = None
    cells: Mapping[str, Floats] = field(default_factory=dict)
    warnings: tuple[Notice, ...] = ()
    details: Mapping[str, Any] = field(default_factory=dict)
    summarised: Mask | None = None
    recount: Floats | None = None
    triangles_as_counted: Triangles | None = None


@dataclass(frozen=True)
class Method:
    """Raise `version` whenever the numbers change: it is part of the key of every cached result.

    `needs` are names from `Dataset.holdings`. `corrects_twice` marks a method that would apply a cohort's
    births again to exposures that already allow for them.
    """

    name: str
    version: int
    summary: str
    reference: str
    estimate: Callable[[Dataset, Sex, Any], Estimate]
    needs: tuple[str, ...] = ()
    shapes: tuple[Shape, ...] = ("period",)
    options: type[MethodOptions] = MethodOptions
    corrects_twice: bool = False
    suits_mid_year: bool = True

    def __post_init__(self) -> None:
        if unknown := [need for need in self.needs if need not in _WANTED]:
            raise ValueError(f"Method {self.name} needs {unknown}; the kinds of data are {list(_WANTED)}.")

    def obstacle(self, data: HeldData) -> str | None:
        """Why this method cannot run on the data, or None if it can."""
        missing = [_WANTED[need] for need in self.needs if need not in data.holdings]
        if missing:
            return f"Method {self.name} needs {' and '.join(missing)}, which the data lacks."
        if not self.suits_mid_year and starts_from_mid_year(data):
            return f"Method {self.name} would miscorrect a mid-year population. Use method=convexity or auto."
        if self.corrects_twice and starts_from_exposures(data) and data.exposures_protocol != "v5":
            return (
                f"Method {self.name} would correct these exposures twice: they already allow for births "
                f"(exposures_protocol={data.exposures_protocol}). Use method=auto, or send the population."
            )
        return None


def starts_from_exposures(data: HeldData) -> bool:
    """Whether the raw exposure is the uploaded one; a population, where there is one, comes first."""
    return {"population", "mid-year population"}.isdisjoint(data.holdings)


def starts_from_mid_year(data: HeldData) -> bool:
    return "mid-year population" in data.holdings and "population" not in data.holdings
