"""What the verbs that only look at files return."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from app.schemas import census
from app.schemas.births import BirthsDocument
from app.schemas.reading import Inspection
from mortcorr.results import plots
from mortcorr.results.base import Result, labelled

if TYPE_CHECKING:
    from plotly.graph_objects import Figure


class InspectedFiles(Result[Inspection]):
    _title = "Tables as read"

    @property
    def layout(self) -> dict[str, Any]:
        """By table, all that was decided about its file. Edit it if need be, and give it back as `layout`."""
        return {table: layout.model_dump(mode="json") for table, layout in self.document.layout.items()}

    @property
    def tables(self) -> pd.DataFrame:
        """A row for each table found: what it holds and covers."""
        return pd.DataFrame([table.model_dump(exclude={"columns"}) for table in self.document.tables])

    def plot(self) -> "Figure":
        """How many numbers were read from each table."""
        return plots.bars(self.tables.set_index("holds")["values"], "Numbers read")

    def _findings(self) -> list[str]:
        findings = []
        for table in self.document.tables:
            covered = {"ages": table.ages, "years": table.years, "sexes": ", ".join(table.sexes)}
            covers = "; ".join(f"{name} {span}" for name, span in covered.items() if span)
            left_out = f" Left out: {'; '.join(table.left_out)}." if table.left_out else ""
            findings.append(f"{table.holds.capitalize()}: {covers}.{left_out}")
        return findings

    def _preview(self) -> pd.DataFrame:
        shown = self.tables[["holds", "name", "format", "open_age", "population_date", "values"]]
        return shown.dropna(axis="columns", how="all")


class Births(Result[BirthsDocument]):
    _title = "Births by month"

    @property
    def births(self) -> pd.DataFrame:
        """Years down, months across."""
        return pd.DataFrame(
            np.array(self.document.births, dtype=float).reshape(-1, 12),
            index=pd.Index(self.document.years, name="year"),
            columns=pd.RangeIndex(1, 13, name="month"),
        )

    @property
    def mean_birthday(self) -> "pd.Series[float]":
        """By year, as a fraction of it: 0.5 where births are even."""
        return labelled(self.document.mean_birthday, self.document.years, "year", "mean_birthday")

    def plot(self) -> "Figure":
        """Each year's mean birthday."""
        return plots.lines(self.mean_birthday.to_frame(), "Mean birthday, as a fraction of the year")

    def _findings(self) -> list[str]:
        years = self.document.years
        return [f"Years {years[0]}-{years[-1]}." if years else "This data holds no births."]

    def _preview(self) -> pd.DataFrame:
        return self.births


class CensusShift(Result[census.CensusShift]):
    _title = "Population on 30 June"

    def plot(self) -> "Figure":
        """At each age, how far even birthdays would have missed the population."""
        return plots.lines(
            self._indexed("population")[["ratio"]], "Population from births over that from even birthdays"
        )

    def _findings(self) -> list[str]:
        return [f"From the census of {self.document.census_date}, {self.document.sex}."]
