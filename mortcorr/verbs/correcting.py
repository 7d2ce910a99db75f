"""The verbs that read, correct and check a table."""

import datetime
from contextlib import suppress
from dataclasses import replace
from typing import Any, cast

import pandas as pd

from app.errors import TooLarge
from app.schemas.reading import ReadOptions
from app.schemas.requests import ReadRequest
from app.services.lexis import Sex, Shape
from app.workflows import operations
from mortcorr.calls import DataLike, VerbCall, make_call
from mortcorr.data import Data
from mortcorr.options import Range
from mortcorr.origin import DataOrigin
from mortcorr.process import current_settings
from mortcorr.results.analyses import Diagnosis, Report
from mortcorr.results.files import Births, CensusShift, InspectedFiles
from mortcorr.results.table import Table
from mortcorr.uploads import Source
from mortcorr.verbs.base import Verbs


class CorrectingVerbs(Verbs):
    def read(
        self,
        data: DataLike = None,
        *,
        deaths: "Source | None" = None,
        population: "Source | None" = None,
        exposures: "Source | None" = None,
        births: "Source | None" = None,
        layout: Any = None,
        **options: Any,
    ) -> Data:
        """Reads and checks one population's tables, for the other verbs; or one table, to tidy it.

        Parameters
        ----------
        data : A country's folder or zip from HMD, or one file of any kind, whose tables are recognised.
        deaths, population, exposures, births : Each is a path, bytes, an open file or a DataFrame. A
            DataFrame is long (`year, age, sex, value`), or has ages down and years across. Births go by
            year and month. A correction needs deaths, with population or exposures.
        layout : How the tables are laid out, whole or in part: a dict such as an earlier `Data.layout`, or
            the path of a JSON file. What it states is not guessed.
        **options : Such as `population_date="mid-year"`, `area` or `sheet`. See docs/input-formats.md.

        Returns
        -------
        Data, with `layout`, `warnings`, and the tables as tidy rows.

        Examples
        --------
        >>> import pandas as pd
        >>> counts = pd.DataFrame({2019: [510, 498], 2020: [523, 501]}, index=[60, 61])
        >>> mortcorr.read(deaths=counts).deaths[["year", "age", "value"]]
           year  age  value
        0  2019   60  510.0
        1  2019   61  498.0
        2  2020   60  523.0
        3  2020   61  501.0
        """
        tables = {"deaths": deaths, "population": population, "exposures": exposures, "births": births}
        call = _of_unknown_kind(
            make_call(operations.inspect(), data, {**tables, "layout": layout, **options})
        )
        answer = self._answer(call)
        held = list(answer.layout)
        uploads = dict(call.uploads)
        if "file" in uploads:
            unnamed = [table for table in held if table not in uploads]
            uploads[unnamed[0] if len(unnamed) == 1 else "archive"] = uploads.pop("file")
        if "deaths" in held and {"population", "exposures"} & set(held):
            # An inspection only warns of tables that do not fit together, and reading refuses them. What a
            # service has accepted may be over this process's limits, and is then judged by the next verb.
            with suppress(TooLarge):
                call.reader.read_dataset(
                    uploads, cast(ReadRequest, call.request).read_options(), current_settings()
                )
        return Data(answer, DataOrigin(uploads, call.fields, call.reader))

    def inspect(self, data: DataLike = None, **options: Any) -> InspectedFiles:
        """Shows how files are understood and what is left out, even if they do not fit together.

        Parameters
        ----------
        data : One file of any kind, a country's folder from HMD, or Data.
        **options : Tables by name, and the options of `read`.

        Returns
        -------
        A result with `tables` (a row for each), `layout` and `warnings`.

        Examples
        --------
        >>> mortcorr.inspect(b"Year,Age,Deaths\\n2020,60,523\\n2020,61,501\\n").tables["holds"].tolist()
        ['deaths']
        """
        return InspectedFiles(self._answer(_of_unknown_kind(make_call(operations.inspect(), data, options))))

    def correct(
        self,
        data: DataLike = None,
        *,
        sex: Sex | None = None,
        method: str | None = None,
        ages: Range | None = None,
        years: Range | None = None,
        shape: Shape | None = None,
        **options: Any,
    ) -> Table:
        """Corrects exposures and death rates for unevenly spread birthdays.

        With births by month this is version 6 of HMD's Methods Protocol (Wilmoth and others). Without them
        the correction is estimated from the deaths, after Cairns, Blake, Dowd and Kessler (2016).

        Parameters
        ----------
        data : What `read` or `demo` returns, or a country's folder or zip from HMD. Instead, name the
            tables as `read` does, or on a Client a stored `country` and `release`. So it is for every verb.
        sex : By default the total, or the only series there is.
        method : By default "auto". `methods()` lists the others.
        ages, years : The part to return: "60-90", (60, 90), range(60, 91) or 65. It never changes a value.
        shape : "period" by default; "cohort", whose columns are years of birth; "lower" or "upper".
        **options : The other options of `POST /correct`, such as a method's own.

        Returns
        -------
        Table, whose `rate`, `exposure`, `deaths` and `q` have ages down and years across. Other verbs take
        it as their `data`, and then use its sex, method, ages and years.

        Examples
        --------
        >>> table = mortcorr.correct(mortcorr.demo(), sex="male", ages=(60, 89), years="1980-2019")
        >>> table.rate.shape
        (30, 40)
        >>> table.checks.verdict
        'improved'
        """
        named = {"sex": sex, "method": method, "ages": ages, "years": years, "shape": shape}
        call = make_call(operations.correct(), data, named | options)
        answer = self._answer(call)
        return Table(answer, _origin_of(call, answer.about.release))

    def diagnose(
        self, data: DataLike = None, *, sex: Sex | None = None, method: str | None = None, **options: Any
    ) -> Diagnosis:
        """Finds the cohorts and ages whose rates look wrong, by the diagnostics of Cairns and others (2016).

        Parameters
        ----------
        data, sex : As for `correct`.
        method : The correction to apply first: "auto" by default, or "none" for the data as it came.
        **options : The other options of `POST /diagnose`, such as `ages`, `years` and `cohorts`.

        Returns
        -------
        A result with `suspect_cohorts` and `suspect_ages`, worst first, and `concavity`, ages by years.

        Examples
        --------
        >>> 1919 in mortcorr.diagnose(mortcorr.demo(), method="none").suspect_cohorts.index
        True
        """
        return Diagnosis(self._run(operations.diagnose(), data, {"sex": sex, "method": method, **options}))

    def report(self, data: DataLike = None, *, sex: Sex | None = None, **options: Any) -> Report:
        """Gathers what a validator needs to approve a correction: its verdict, inputs, method and effect.

        Parameters
        ----------
        data, sex : As for `correct`.
        **options : The other options of `POST /report`, such as `method`, `model` and `interest`.

        Returns
        -------
        A result whose `save` writes one HTML file that opens offline.

        Examples
        --------
        >>> report = mortcorr.report(mortcorr.demo(), sex="male", sections="diagnostics")
        >>> report.save("report.html")
        """
        return Report(self._run(operations.report(), data, {"sex": sex, **options}))

    def births(self, data: DataLike = None, **options: Any) -> Births:
        """Shows the births by month as they were read, and each year's mean birthday.

        Parameters
        ----------
        data : As for `correct`. A table named `births` is enough on its own.
        **options : Tables by name, and the options of `read`.

        Returns
        -------
        A result with `births` (years down, months across) and `mean_birthday` (0.5 where births are even).

        Examples
        --------
        >>> bool(mortcorr.births(mortcorr.demo()).mean_birthday[1919] > 0.5)
        True
        """
        return Births(self._run(operations.births(), data, options))

    def census_shift(
        self, census: Source, births: Source, census_date: str | datetime.date, **options: Any
    ) -> CensusShift:
        """Moves a census to the middle of its year, allowing for uneven births (Cairns and others, 2016).

        Parameters
        ----------
        census : The population by single age, on the day of the census.
        births : Births by year and month or quarter.
        census_date : The day at whose end people were counted.
        **options : The other options of `POST /census-shift`, such as `sex`.

        Returns
        -------
        A result whose `to_frame()` has a row for each age, with the `population` of 30 June.

        Examples
        --------
        >>> census = [{"age": age, "population": 5000} for age in range(78, 85)]
        >>> shifted = mortcorr.census_shift(census, mortcorr.demo().births, "2001-04-29")
        >>> list(shifted.to_frame())
        ['age', 'census', 'population_even', 'population', 'ratio', 'source']
        """
        named = {"census": census, "births": births, "census_date": census_date}
        return CensusShift(self._run(operations.census_shift(), None, named | options))

    def methods(self) -> pd.DataFrame:
        """Lists the correction methods and the mortality models.

        Returns
        -------
        A DataFrame by kind ("method" or "model") and name, with each one's summary, source and options.

        Examples
        --------
        >>> "bayesian" in mortcorr.methods().loc["method"].index
        True
        """
        catalogue = self._catalogue()
        rows = [
            (kind, entry.name, entry.summary, entry.source, ", ".join(entry.needs), ", ".join(entry.options))
            for kind, entries in (("method", catalogue.methods), ("model", catalogue.models))
            for entry in entries
        ]
        columns = ["kind", "name", "summary", "source", "needs", "options"]
        return pd.DataFrame(rows, columns=columns).set_index(["kind", "name"])


def _of_unknown_kind(call: VerbCall[Any]) -> VerbCall[Any]:
    """A file that was given without a name need not be an archive: it may hold any one table."""
    uploads = {"file" if name == "archive" else name: upload for name, upload in call.uploads.items()}
    return replace(call, uploads=uploads)


def _origin_of(call: VerbCall[Any], release: str | None) -> DataOrigin:
    """Stored data is named by the very release that was used, since a later one may arrive."""
    options = {name: value for name, value in call.fields.items() if name not in ("shape", "fields")}
    if call.fields.get("shape") == "cohort":
        # They are years of birth, which no other verb would take them for.
        options.pop("years", None)
    if release is None:
        return DataOrigin(call.uploads, options, call.reader)
    options = {name: value for name, value in options.items() if name not in ReadOptions.model_fields}
    return DataOrigin({}, options | {"release": release})
