"""Puts the tables of a request together as a Dataset."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from app.errors import BadInput
from app.formats.files.refusals import Unsuitable
from app.formats.files.unpack import TableInput
from app.formats.readers.assemble.births import lay_out_births
from app.formats.readers.assemble.common_grid import Holding, common_grid, common_sexes, cut
from app.formats.readers.assemble.consistency import check_one_country
from app.formats.readers.assemble.hmd_births import FIRST_CORRECTED_COHORT
from app.formats.readers.assemble.open_ages import split_open_ages
from app.formats.readers.assemble.search import FoundTable, find_table
from app.formats.readers.assemble.surfaces import BOTH, FEMALE, MALE, Surface
from app.formats.readers.assemble.uploads import OpenUpload
from app.formats.readers.context import Context
from app.schemas.layout import Measure
from app.services.lexis import SEXES, Counts, Dataset, Floats, Grid, Notice, Protocol
from app.services.notices import said_once
from app.services.plausibility import findings
from app.services.plausibility.ages import deaths_outrun_people
from app.services.plausibility.impossible import check_rates, check_years
from app.services.synthetic import SYNTHETIC_NOTICE

MEASURES: dict[str, tuple[Measure, ...]] = {
    "deaths": ("deaths", "rate"),
    "population": ("population",),
    "exposures": ("exposures",),
    "births": ("births",),
}


def gather(sources: Mapping[str, TableInput], context: Context) -> dict[str, FoundTable]:
    """Each table from the file sent for it; failing that, from the archive or from another table's file."""
    uploads = {table: OpenUpload(table, source, context) for table, source in sources.items()}
    found = {table: find_as(table, uploads[table]) for table in MEASURES if table in uploads}
    has_people = not found.keys().isdisjoint({"population", "exposures"})
    refusals: dict[str, str] = {}
    for table in (table for table in MEASURES if table not in found):
        for name in (name for name in ("archive", *_other_files(table, has_people)) if name in uploads):
            try:
                found[table] = find_table(uploads[name], table, _measures(table, context), named=True)
                break
            except Unsuitable as refusal:
                if name == "archive":
                    refusals[table] = refusal.detail
    for table, present in (
        ("deaths", "deaths" in found),
        ("population", bool({"population", "exposures"} & set(found))),
    ):
        if not present:
            said = refusals.get(table, f"The {table} table is missing.")
            raise BadInput("table_missing", f"{said} Send deaths with population or exposures.")
    context.check_layout_used(found)
    return {table: found[table] for table in MEASURES if table in found}


def _other_files(table: str, has_people: bool) -> tuple[str, ...]:
    """The files that may hold a table besides their own."""
    if table == "deaths":
        return "exposures", "population"
    return () if table == "births" or has_people else ("deaths",)


def _measures(table: str, context: Context) -> tuple[Measure, ...]:
    """A layout may take a population for the exposures."""
    stated = context.layouts.get(table)
    if table == "exposures" and stated and stated.split()[0].holds == "population":
        return ("population",)
    return MEASURES[table]


def find_as(table: str, upload: OpenUpload) -> FoundTable:
    try:
        return find_table(upload, table, _measures(table, upload.context))
    except Unsuitable as refusal:
        if table != "exposures":
            raise
        # A mean population stands for exposures, and beside deaths they often go by the name of population.
        try:
            people = find_table(upload, table, ("population",), named=True)
            if people.date != "mid-year":
                find_table(upload, "deaths", ("deaths",), named=True)
        except BadInput:
            raise refusal from None
        if people.date == "31-december":
            raise
        notice = Notice(
            "population_as_exposure", "exposures: the file's population is used as the exposures."
        )
        parts = [
            replace(part, notices=tuple(one for one in part.notices if one.code != "population_date_assumed"))
            for part in people.parts
        ]
        return replace(people, parts=parts, own_notices=[*people.own_notices, notice])


def assemble(found: Mapping[str, FoundTable], context: Context) -> Dataset:
    notices = [notice for one in found.values() for notice in one.notices]
    notices += check_one_country(found)
    surfaces = {table: one.surface for table, one in found.items() if table != "births"}
    notices += [notice for surface in surfaces.values() for notice in surface.notices]
    if found["deaths"].measure == "rate":
        surfaces["deaths"] = _deaths_from_rates(found, surfaces)
        notices.append(
            Notice("deaths_from_rates", "Deaths are the rates times the exposures, and as exact as those.")
        )
    sexes, of_sexes = common_sexes(surfaces)
    holdings = _holdings(surfaces, found)
    grid, of_grid = common_grid(list(holdings.values()))
    if context.options.split_open_age:
        holdings, of_split = split_open_ages(holdings, grid, sexes)
        grid, of_grid = common_grid(list(holdings.values()))
        of_grid.append(of_split)
    matrices = {name: cut(holding, grid) for name, holding in holdings.items()}
    shown = SEXES.index(sexes[-1])
    for name, holding in list(holdings.items())[1:]:
        deaths, people = matrices["deaths"][shown], matrices[name][shown]
        if not holding.ahead:
            check_rates(grid, deaths, people, holding.table)
        notices += check_years(grid, deaths, people, holding.table, holding.ahead)
    notices += [*of_sexes, *of_grid, *_gaps(grid, holdings, matrices, [SEXES.index(sex) for sex in sexes])]
    if (lower := surfaces["deaths"].extra) is not None:
        matrices["deaths_lower"] = cut(replace(holdings["deaths"], values=lower), grid)
        matrices["deaths_lower"][:, grid.single_ages.stop :] = np.nan
    births = None
    if "births" in found:
        births, of_births, _ = lay_out_births(found["births"].parts)
        notices += of_births
    synthetic = any(part.table.title.synthetic for one in found.values() for part in one.parts)
    if synthetic:
        notices.insert(0, SYNTHETIC_NOTICE)
    protocol, corrected_from = _allowance(found, context)
    data = Dataset(
        grid,
        {sex: Counts(**{name: cells[SEXES.index(sex)] for name, cells in matrices.items()}) for sex in sexes},
        births,
        protocol,
        next((one.place for table, one in found.items() if one.place and table != "births"), None),
        synthetic,
        tuple(said_once(notices)),
        {
            table: {"sha256": one.upload.sha256, "layout": one.parts[0].arrangement, "name": one.name}
            for table, one in found.items()
        },
        corrected_from,
    )
    return _without_settled_doubts(data)


def _without_settled_doubts(data: Dataset) -> Dataset:
    """Deaths that look like rates stay in doubt only if they rise while the people at those ages thin out."""
    others = tuple(notice for notice in data.warnings if notice.code != "implausible_data")
    if len(others) == len(data.warnings):
        return data
    is_said_otherwise = any(finding.code == "implausible_data" for finding in findings(data))
    return data if deaths_outrun_people(data) and not is_said_otherwise else replace(data, warnings=others)


def _allowance(found: Mapping[str, FoundTable], context: Context) -> tuple[Protocol, int | None]:
    """What the exposures already allow for, and from which year of birth."""
    asked, first = context.options.exposures_protocol, context.options.corrected_from
    title = found["exposures"].parts[0].table.title if "exposures" in found else None
    protocol = "v5" if title is None else asked or ("v6" if first else title.protocol) or "v5"
    if asked and title is None:
        raise BadInput("option_not_applicable", "exposures_protocol applies only to an exposures table.")
    if first and protocol != "v6":
        raise BadInput("option_not_applicable", "corrected_from applies only to exposures of protocol v6.")
    if protocol == "v6" and title and title.hmd:
        first = first or FIRST_CORRECTED_COHORT.get(title.hmd.name)
    return protocol, first


def _holdings(surfaces: Mapping[str, Surface], found: Mapping[str, FoundTable]) -> dict[str, Holding]:
    holdings = {"deaths": Holding("deaths", surfaces["deaths"], surfaces["deaths"].values)}
    if people := surfaces.get("population"):
        if found["population"].date == "mid-year":
            holdings["population_mid"] = Holding("population", people, people.values)
        else:
            ends = people.values
            if people.extra is not None:
                ends = np.where(np.isfinite(people.extra).any(axis=(0, 1)), people.extra, people.values)
            holdings["population_start"] = Holding("population", people, people.values)
            holdings["population_end"] = Holding("population", replace(people, values=ends), ends, ahead=1)
    if exposures := surfaces.get("exposures"):
        holdings["exposure"] = Holding("exposures", exposures, exposures.values)
    return holdings


def _deaths_from_rates(found: Mapping[str, FoundTable], surfaces: Mapping[str, Surface]) -> Surface:
    rates = surfaces["deaths"]
    table = (
        "population" if "exposures" not in found and found["population"].date == "mid-year" else "exposures"
    )
    if table not in surfaces:
        raise BadInput(
            "table_missing",
            "deaths: the table holds rates, which need the exposures that they were made with.",
        )
    protocols = {found[name].parts[0].table.title.protocol for name in ("deaths", table)}
    if len(protocols - {None}) > 1:
        raise BadInput(
            "protocols_differ", "deaths: by their titles, these rates were not made with these exposures."
        )
    people = surfaces[table]
    years = rates.years.overlap(people.years)
    if years is None:
        raise BadInput(
            "no_overlap",
            f"The tables do not overlap in years (deaths: {rates.years}; {table}: {people.years}).",
        )
    own, theirs = rates.years.slice_of(years), people.years.slice_of(years)
    ages = min(rates.values.shape[1], people.values.shape[1])
    rate, exposure = rates.values[:, :ages, own], people.values[:, :ages, theirs]
    # There is no rate where nobody lived.
    deaths = np.where((exposure == 0) & np.isfinite(rate).any(axis=1, keepdims=True), 0.0, rate * exposure)
    starts = np.stack([rates.open_at[own], people.open_at[theirs]])
    unlike = (starts[0] != starts[1]) & (starts >= 0) & (starts < ages)
    # The rate of an open group fits only the same group.
    for which, year in zip(*np.nonzero(unlike), strict=True):
        if starts[0, year] >= 0 or starts[1, year] != rates.tops[own][year]:
            deaths[:, starts[which, year] :, year] = np.nan
    deaths[BOTH] = np.where(np.isnan(deaths[BOTH]), deaths[FEMALE] + deaths[MALE], deaths[BOTH])
    surface = Surface(deaths, None, years, starts[1])
    if not surface.known.any():
        raise BadInput("no_overlap", f"The rates and the {table} do not overlap in any cell.")
    return replace(surface, open_at=np.where(surface.tops == starts[1], starts[1], -1))


def _gaps(
    grid: Grid, holdings: Mapping[str, Holding], matrices: Mapping[str, Floats], sexes: list[int]
) -> list[Notice]:
    by_sex = {name: np.isnan(cells)[sexes] for name, cells in matrices.items()}
    absent = {name: cells.any(axis=0) for name, cells in by_sex.items()}
    if np.logical_or.reduce(list(by_sex.values())).all():
        raise BadInput("no_overlap", "The tables do not overlap in any cell.")
    in_use = np.logical_and.reduce([np.isfinite(cells).any(axis=(0, 1)) for cells in matrices.values()])
    by_table: dict[str, np.ndarray] = {}
    for name, holding in holdings.items():
        by_table[holding.table] = by_table.get(holding.table, False) | (absent[name] & in_use)
    return [
        Notice(
            "cells_missing",
            f"{table}: there is no value for {grid.describe(cells)}.",
            scope=grid.scope_of(cells),
        )
        for table, cells in by_table.items()
        if cells.any()
    ]
