"""A corrected table."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import pandas as pd

from app.errors import BadInput
from app.formats.writers import FORMATS
from app.formats.writers.layout import cohorts_sheet
from app.schemas.corrections import Correction
from app.schemas.sheets import Sheet
from app.services.correction.method import starts_from_exposures
from app.services.lexis import Shape
from app.services.spans import Span
from mortcorr.origin import DataOrigin
from mortcorr.results import plots
from mortcorr.results.base import Result, by_age_and_year

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

# Where deaths are many enough for a stripe to show.
_CLEAR_AGES = Span(40, 95)
_UNCORRECTED_METHODS = ("none", "v5")


class Table(Result[Correction]):
    """What `correct` returns. Its matrices are DataFrames with ages down and years across.

    `save` writes .xlsx, .csv, .json, .txt (HMD's layout) and .xml (XTbML), each for this table's sex.
    """

    _title = "Death rates"
    _formats = FORMATS
    _matrices: tuple[str, ...] = ()

    def __init__(self, document: Correction, origin: DataOrigin) -> None:
        super().__init__(document)
        self.origin = origin
        self._table = document.table
        self._matrices = self._table.available_fields

    @property
    def id(self) -> str:
        """For stored data, `Client.result(id)` returns these very numbers, whatever is upgraded later."""
        return self.document.id

    @property
    def ages(self) -> list[int]:
        return list(map(int, self._table.grid.ages))

    @property
    def years(self) -> list[int]:
        return list(map(int, self._table.grid.years))

    @property
    def open_age(self) -> int | None:
        """The age that means 'and over'."""
        return self._table.grid.open_age

    @property
    def shape(self) -> Shape:
        return self._table.grid.shape

    @property
    def deaths(self) -> pd.DataFrame:
        return self.matrix("deaths")

    @property
    def exposure(self) -> pd.DataFrame:
        """Corrected person-years."""
        return self.matrix("exposure")

    @property
    def exposure_raw(self) -> pd.DataFrame:
        return self.matrix("exposure_raw")

    @property
    def rate(self) -> pd.DataFrame:
        """Corrected central death rates: deaths over exposure."""
        return self.matrix("rate")

    @property
    def rate_raw(self) -> pd.DataFrame:
        return self.matrix("rate_raw")

    @property
    def q(self) -> pd.DataFrame:
        """Corrected probabilities of dying within the year, unsmoothed."""
        return self.matrix("q")

    @property
    def q_raw(self) -> pd.DataFrame:
        return self.matrix("q_raw")

    @property
    def indicator(self) -> pd.DataFrame:
        """Corrected over raw exposure. Under 1, the raw death rate was too low."""
        return self.matrix("indicator")

    @property
    def cohorts(self) -> pd.DataFrame:
        """By year of birth: the `indicator`, its `source`, and for an estimate its standard error `sd`."""
        cohorts = pd.DataFrame(dict(cohorts_sheet(self._table)))
        return cohorts.astype({"indicator": float, "sd": float}).set_index("cohort")

    def __getattr__(self, name: str) -> Any:
        return self.matrix(name) if name in self._matrices else super().__getattr__(name)

    def __dir__(self) -> list[str]:
        return sorted({*super().__dir__(), *self._matrices})

    def matrix(self, name: str) -> pd.DataFrame:
        """Any matrix by its name, such as `recount` or `indicator_sd`. Each is an attribute too."""
        table = self._table
        if name not in table.available_fields:
            raise BadInput(
                "field_not_available",
                f"This table has no {name}. Its matrices are {', '.join(table.available_fields)}.",
            )
        across = "cohort" if self.shape == "cohort" else "year"
        frame = by_age_and_year(table.matrix(name), table.grid.ages, table.grid.years, across)
        # What the numbers alone do not say, for when the frame is given back as an input.
        frame.attrs["open_age"] = self.open_age
        if name in ("exposure", "exposure_raw"):
            frame.attrs["exposures_protocol"] = self._allowed_for(name)
        return frame

    def plot(self, kind: Literal["improvements", "cohorts"] = "improvements") -> "Figure":
        """The yearly change in death rates before and after, where a false cohort is a diagonal stripe.

        With `kind="cohorts"`, or where there is no yearly change to draw, each cohort's indicator.
        """
        if kind not in ("improvements", "cohorts"):
            raise BadInput("bad_option", f"Option kind cannot be {kind!r}: it is improvements or cohorts.")
        if kind == "cohorts" or len(self.years) == 1:
            return plots.lines(self.cohorts[["indicator"]], "Corrected over raw exposure, by year of birth")
        ages = self._table.grid.age_span.overlap(_CLEAR_AGES) or self._table.grid.age_span
        panels = {}
        for name, rate in (("Raw", self.rate_raw), ("Corrected", self.rate)):
            shown = rate.loc[ages.first : ages.last]
            panels[name] = (shown / shown.where(shown > 0).shift(axis="columns") - 1).iloc[:, 1:]
        return plots.heat_maps(panels, "Change in death rates from the year before", ticks="+.0%")

    def _allowed_for(self, name: str) -> str:
        about = self.document.about
        if name == "exposure" and about.method not in _UNCORRECTED_METHODS:
            return "corrected"
        return about.provenance.exposures_protocol if starts_from_exposures(about.provenance) else "v5"

    def _sheets(self) -> Mapping[str, Sheet]:
        """The cells have the columns of the CSV file, so they too can be read back."""
        table, grid = self._table, self._table.grid
        years, ages = np.meshgrid(grid.years, grid.ages)
        cells: dict[str, Any] = {"year": years, "age": ages, "cohort": grid.cell_cohorts}
        if grid.shape in ("lower", "upper"):
            cells["triangle"] = np.full(grid.size, grid.shape)
        cells["sex"] = np.full(grid.size, table.sex)
        cells |= {name: table.matrix(name) for name in self.document.fields}
        cells["source"] = grid.spread(table.cohort_source)
        cells["open_age"] = np.full(grid.size, np.array(grid.open_age))
        columns = {name: matrix.T.ravel().tolist() for name, matrix in cells.items()}
        return {"cells": columns, "cohorts": cohorts_sheet(table)}

    def _findings(self) -> list[str]:
        grid = self._table.grid
        years = "years of birth" if self.shape == "cohort" else "years"
        findings = [f"Ages {grid.age_span}, {years} {grid.year_span}."]
        rate_change = (1 / self.cohorts["indicator"] - 1).dropna()
        largest = rate_change[rate_change.abs().nlargest(3).index]
        if changes := [
            f"{born} by {change:+.1%}" for born, change in largest.items() if abs(change) >= 0.001
        ]:
            findings.append(f"The death rates that moved most are those of the cohorts {', '.join(changes)}.")
        return findings

    def _preview(self) -> pd.DataFrame:
        return self.rate
