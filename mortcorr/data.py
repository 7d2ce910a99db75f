"""One population's tables, read and checked, ready for the other verbs."""

from functools import cache
from typing import TYPE_CHECKING, Any

import pandas as pd

from app.errors import BadInput, suggestion
from app.formats.readers import Upload, read_tidy
from app.formats.writers import DOCUMENT_FORMATS
from app.formats.writers.hmd_inputs import country_files
from app.limits import Limits
from app.schemas.reading import Inspection, ReadOptions, TidyTable
from app.services.synthetic import simulate
from app.workflows.demo import DEMO_COUNTRY
from mortcorr.origin import DataOrigin
from mortcorr.process import current_settings
from mortcorr.results import plots
from mortcorr.results.base import Destination, write_file
from mortcorr.results.files import InspectedFiles

if TYPE_CHECKING:
    from plotly.graph_objects import Figure


class Data(InspectedFiles):
    """What `read` and `demo` return. It holds what was read, so later changes to the files do not reach it.

    `deaths`, `population`, `exposures` and `births` are the tables as tidy rows. `layout` is all that was
    decided about the files, and any verb takes it back.
    """

    def __init__(self, document: Inspection, origin: DataOrigin) -> None:
        super().__init__(document)
        self.origin = origin
        self._tidied: dict[str, TidyTable] = {}

    @property
    def deaths(self) -> pd.DataFrame:
        return self.to_frame("deaths")

    @property
    def population(self) -> pd.DataFrame:
        return self.to_frame("population")

    @property
    def exposures(self) -> pd.DataFrame:
        return self.to_frame("exposures")

    @property
    def births(self) -> pd.DataFrame:
        return self.to_frame("births")

    def to_frame(self, name: str | None = None) -> pd.DataFrame:
        """A table, by default the first, as the command `mortcorr read` writes it.

        The columns are `year, age, sex, value`, then the open age and what the values are; for births,
        `year, month, value`. A count of 31 December is given as that of the next 1 January.
        """
        [sheet] = self._tidy(name).sheets().values()
        return pd.DataFrame(dict(sheet))

    @property
    def frames(self) -> dict[str, pd.DataFrame]:
        return {name: self.to_frame(name) for name in self.document.layout}

    def save(self, path: Destination, format: str | None = None, table: str | None = None) -> None:
        """Writes one table, by default the first, as tidy rows in .csv, .xlsx or .json."""
        write_file(self._tidy(table), path, format, DOCUMENT_FORMATS)

    def plot(self, table: str | None = None) -> "Figure":
        """A table's total for each year, in which a gap or a change of unit stands out."""
        rows = self.to_frame(table)
        by_sex = rows.assign(sex=rows.get("sex", "total")).groupby(["year", "sex"])["value"].sum().unstack()
        return plots.lines(by_sex, f"Total {self._tidy(table).table} by year")

    def _tidy(self, table: str | None) -> TidyTable:
        layouts, uploads = self.document.layout, self.origin.uploads
        table = table or next(iter(layouts))
        if table not in layouts:
            raise BadInput("table_missing", f"This data has no table {table!r}. {suggestion(table, layouts)}")
        if table not in self._tidied:
            upload = uploads.get(table) or uploads.get("archive") or next(iter(uploads.values()))
            options: dict[str, Any] = {"layout": {table: self.layout[table]}}
            if table == "exposures":
                options["exposures_protocol"] = self.origin.options.get("exposures_protocol")
            self._tidied[table] = read_tidy(table, upload, ReadOptions(**options), current_settings())
        return self._tidied[table]


def demo(births: bool = True) -> Data:
    """`DEMO`, a synthetic country to try things on: the one that `mortcorr serve --demo` stores.

    Parameters
    ----------
    births : False leaves out the births by month, so that the correction is estimated from the deaths.

    Returns
    -------
    Data with deaths by Lexis triangle and the population of 1 January, for ages 0-110 and years 1950-2020.

    Examples
    --------
    >>> list(mortcorr.demo().layout)
    ['deaths', 'population', 'births']
    """
    uploads = {table: upload for table, upload in _demo_files().items() if births or table != "births"}
    origin = DataOrigin(uploads, {})
    return Data(origin.reader.inspect(uploads, ReadOptions(), Limits()), origin)


@cache
def _demo_files() -> dict[str, Upload]:
    files = country_files(simulate(), DEMO_COUNTRY)
    names = {
        "deaths": "Deaths_lexis.txt",
        "population": "Population.txt",
        "births": f"{DEMO_COUNTRY}birthbymonth.txt",
    }
    return {table: Upload(name, files[name].encode()) for table, name in names.items()}
