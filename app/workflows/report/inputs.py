"""Reconciles the files with the numbers that the correction was given."""

from collections.abc import Iterator

import numpy as np

from app.formats.readers.assemble.contents import LaidOut, laid_out
from app.formats.readers.assemble.dataset import MEASURES, gather
from app.formats.readers.context import Context
from app.schemas.layout import Part
from app.schemas.report import InputTable, ReportRequest
from app.services.lexis import SEXES, Dataset, Sex
from app.services.spans import describe_runs
from app.workflows.mortality_data import MortalityData, Sources

_MOST_NAMED = 6
_DATES = {"1-january": "on 1 January", "mid-year": "at mid-year", "31-december": "on 31 December"}


def reconcile(mortality: MortalityData, request: ReportRequest, uploads: Sources) -> list[InputTable]:
    """A stored release keeps its numbers and its files' hashes, but not the files."""
    dataset = mortality.dataset
    found = gather(uploads, Context(request.read_options(), mortality.limits)) if uploads else {}
    tables = []
    for table in (table for table in MEASURES if table in dataset.inputs):
        entry = InputTable(
            table=table,
            name=dataset.inputs[table].get("name"),
            sha256=dataset.inputs[table].get("sha256"),
            total_used=_total_used(dataset, mortality.sex, table),
        )
        if table in found:
            entry = entry.model_copy(update=_as_read(laid_out(table, found[table]), mortality.sex))
        tables.append(entry)
    return tables


def _total_used(dataset: Dataset, sex: Sex, table: str) -> float:
    counts = dataset.series[sex]
    if table == "population" and counts.population_start is not None:
        assert counts.population_end is not None
        # A year's closing count is the next year's opening one, and was read once.
        opens_next_year = np.pad(np.isfinite(counts.population_start[:, 1:]), ((0, 0), (0, 1)))
        return float(np.nansum(counts.population_start) + np.nansum(counts.population_end[~opens_next_year]))
    cells = {
        "deaths": counts.deaths,
        "population": counts.population_mid,
        "exposures": counts.exposure,
        "births": None if dataset.births is None else dataset.births.months,
    }[table]
    return 0.0 if cells is None else float(np.nansum(cells))


def _as_read(table: LaidOut, sex: Sex) -> dict[str, object]:
    total: float | None
    if table.births is not None:
        years = table.births.years[np.isfinite(table.births.months).any(axis=1)]
        covers, total = describe_runs(years), float(np.nansum(table.births.months))
    else:
        surface = table.surface
        assert surface is not None
        years = surface.years.values()[surface.known.any(axis=0)]
        covers = f"{describe_runs(years)}; ages {surface.ages}"
        total = None if table.found.measure == "rate" else float(np.nansum(surface.values[SEXES.index(sex)]))
    decisions = [decision for part in table.layout.split() for decision in _decisions(part)]
    read_as = list(dict.fromkeys(decisions))
    return {"covers": covers, "total_read": total, "read_as": read_as[:20], "left_out": table.left_out}


def _decisions(layout: Part) -> Iterator[str]:
    roles = layout.columns.model_dump(exclude_none=True) if layout.columns else {}
    for role, headings in roles.items():
        what = "numbers" if role == "value" else role.replace("_", " ")
        yield f"{what} from {_quoted(headings if isinstance(headings, list) else [headings])}"
    for column, labels in (layout.select or {}).items():
        yield f"only rows where '{column}' is {_quoted(labels if isinstance(labels, list) else [labels])}"
    if layout.sum:
        yield f"added up over {_quoted(layout.sum)}"
    if layout.sex:
        yield f"sex: {layout.sex}"
    if layout.unit:
        yield f"unit: {layout.unit}"
    if layout.population_date:
        yield f"counted {_DATES[layout.population_date]}"
    if layout.ages:
        yield "age last birthday" if layout.ages == "last-birthday" else "age reached in the year"
    if layout.open_age not in (None, "labelled"):
        yield f"open age group from {layout.open_age}"


def _quoted(names: list[str]) -> str:
    quoted = ", ".join(f"'{name}'" for name in names[:_MOST_NAMED])
    return quoted if len(names) <= _MOST_NAMED else f"{quoted} and {len(names) - _MOST_NAMED} more"
