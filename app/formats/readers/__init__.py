"""From uploaded files or JSON rows to a checked Dataset."""

import csv
import hashlib
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from app.errors import BadInput
from app.limits import Limits
from app.schemas.reading import Inspection, ReadOptions
from app.services.births import Births, spread_quarters
from app.services.lexis import SEXES, Counts, Dataset, Floats, Grid, Notice, Sex
from app.services.spans import Span

TABLES = ("deaths", "population", "exposures", "births", "archive")


@dataclass(frozen=True)
class Upload:
    name: str | None
    content: bytes


Source = Upload | list[dict[str, Any]]


@dataclass(frozen=True)
class Census:
    ages: Span
    open_age: int | None
    series: Mapping[Sex, Floats]


def _rows(source: Source) -> tuple[str, list[dict[str, str]]]:
    if isinstance(source, list):
        return "", [{name: str(cell) for name, cell in row.items()} for row in source]
    lines = source.content.decode("utf-8-sig").splitlines()
    titled = not lines[1].strip()
    cells = [line.split() for line in lines[2:]] if titled else list(csv.reader(lines))
    names = [name.strip().lower() for name in cells[0]]
    return lines[0] * titled, [dict(zip(names, row, strict=False)) for row in cells[1:] if row]


def _cells(source: Source, measure: str) -> tuple[str, dict[str, Any], int | None]:
    title, rows = _rows(source)
    cubes: dict[str, Any] = {}
    open_age = None
    for row in rows:
        written = row.get("year", "2000")
        year, age = int(written.rstrip("+-")), int(row["age"].rstrip("+"))
        open_age = age if row["age"].endswith("+") else open_age
        part = {"lower": 1, "upper": 2}.get(row.get("triangle", ""), int(written.endswith("-")))
        if row.get("cohort", ".") != ".":
            part = 1 + year - age - int(row["cohort"])
        values = {row.get("sex", "total"): row[measure]} if measure in row else {s: row[s] for s in SEXES}
        for sex, value in values.items():
            if value not in (".", "", "None"):
                if sex not in cubes:
                    cubes[sex] = np.full((3, 131, 2202), np.nan)
                cubes[sex][part, age, year] = float(value)
    if len(cubes) == 2 and "total" not in cubes:
        cubes["total"] = cubes["female"] + cubes["male"]
    return title, cubes, open_age


def _span(known: Any) -> Span:
    found = np.flatnonzero(known)
    if not found.size:
        raise BadInput("no_overlap", "The tables do not overlap.")
    return Span(int(found[0]), int(found[-1]))


def read_births(
    source: Source, options: ReadOptions | None = None, limits: Limits | None = None
) -> tuple[Births, tuple[Notice, ...]]:
    rows = [r for r in _rows(source)[1] if r.get("month", "1").isdigit() and r.get("ldb", "1") == "1"]
    step = "month" if "month" in rows[0] else "quarter"
    years = np.arange(min(int(r["year"]) for r in rows), max(int(r["year"]) for r in rows) + 1)
    counts = np.full((len(years), 12 if step == "month" else 4), np.nan)
    for row in rows:
        counts[int(row["year"]) - years[0], int(row[step]) - 1] = float(row["births"])
    months = counts if step == "month" else spread_quarters(years, counts)
    return Births(int(years[0]), months, np.full(len(years), step != "month")), ()


def read_census(source: Source, options: ReadOptions | None = None, limits: Limits | None = None) -> Census:
    _, cubes, open_age = _cells(source, "population")
    ages = _span(np.isfinite(next(iter(cubes.values()))[0, :, 2000]))
    return Census(ages, open_age, {s: cubes[s][0, ages.values(), 2000] for s in SEXES if s in cubes})


def inspect(
    sources: Mapping[str, Source], options: ReadOptions | None = None, limits: Limits | None = None
) -> Inspection:
    raise BadInput("not_available", "Inspection is not available yet.")


def read_dataset(
    sources: Mapping[str, Source],
    options: ReadOptions | None = None,
    limits: Limits | None = None,
    country_hint: str | None = None,
) -> Dataset:
    options = options or ReadOptions()
    if "deaths" not in sources or not {"population", "exposures"} & set(sources):
        raise BadInput("table_missing", "Send deaths with population or exposures.")
    title, deaths, open_age = _cells(sources["deaths"], "deaths")
    kinds: dict[Sex, dict[str, Any]] = {sex: {} for sex in SEXES if sex in deaths}
    protocol = ""
    for sex, held in kinds.items():
        whole, lower, upper = deaths[sex]
        held["deaths"] = np.where(np.isnan(whole), lower + upper, whole)
        if np.isfinite(lower).any():
            held["deaths_lower"] = lower
    if "population" in sources:
        cubes = _cells(sources["population"], "population")[1]
        for sex, held in kinds.items():
            start, before, _ = np.roll(cubes[sex], int(options.population_date == "31-december"), axis=2)
            if options.population_date == "mid-year":
                held["population_mid"] = start
            else:
                held["population_start"] = start
                held["population_end"] = np.roll(np.where(np.isnan(before), start, before), -1, axis=1)
    if "exposures" in sources:
        protocol, cubes, _ = _cells(sources["exposures"], "exposure")
        for sex, held in kinds.items():
            held["exposure"] = cubes[sex][0]
    first = next(iter(kinds.values()))
    known = np.all([np.isfinite(cells) for name, cells in first.items() if name != "deaths_lower"], axis=0)
    grid = Grid(_span(known.any(axis=1)), _span(known.any(axis=0)), open_age)
    window = np.ix_(grid.ages, grid.years)
    name = title.split(",")[0].strip() or None
    return Dataset(
        grid,
        {sex: Counts(**{kind: cells[window] for kind, cells in held.items()}) for sex, held in kinds.items()},
        read_births(sources["births"])[0] if "births" in sources else None,
        options.exposures_protocol
        or ("corrected" if "corrected by" in protocol else "v6" if "v6" in protocol else "v5"),
        name,
        "(synthetic)" in title,
        inputs={
            table: {"sha256": hashlib.sha256(s.content).hexdigest(), "layout": "hmd", "name": s.name}
            if isinstance(s, Upload)
            else {"sha256": hashlib.sha256(repr(s).encode()).hexdigest(), "layout": "long", "name": None}
            for table, s in sources.items()
        },
    )
