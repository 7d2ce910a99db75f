"""Chooses the columns that hold the numbers of a measure."""

from collections.abc import Collection

import numpy as np

from app.errors import BadInput
from app.formats.files.refusals import listing, unsuitable
from app.formats.readers.context import Context
from app.formats.readers.guess.evidence import lacks_infants, rough_values
from app.formats.readers.guess.series import find_area, preferred_dates, several_areas
from app.formats.readers.layout.columns import IGNORED, YEAR, Column, Header
from app.formats.readers.layout.tables import SheetTable
from app.formats.vocabulary.countries import country_of
from app.formats.vocabulary.headings import Heading
from app.formats.vocabulary.labels import read_sex
from app.formats.vocabulary.periods import read_period

# Columns of numbers, each with what its heading says.
Headed = list[tuple[Column, Heading]]


def candidate_columns(header: Header, columns: list[Column], measure: str) -> Headed:
    """Those whose headings name the measure, or else name none."""
    # In an export `rate_raw` goes with other exposures than those that are read.
    headed = [
        (one, one.value_heading)
        for one in columns
        if one.value_heading and one.value_heading.rest != ["rate_raw"]
    ]
    measures = {said.measure for _, said in headed if said.measure}
    own = [(column, said) for column, said in headed if said.measure == measure]
    plain = [(column, said) for column, said in headed if said.measure is None]
    placed = [(one, said) for one, said in plain if not said.rest and (said.period or said.ages or said.sex)]
    if own:
        # The one column that names the measure may be a census count, beside a series of estimates.
        dated = [(one, said) for one, said in plain if said.period and said.rest]
        is_outnumbered = len({said.period for _, said in own}) == 1 < len({said.period for _, said in dated})
        found = own + (placed + (dated if is_outnumbered else []) if measures == {measure} else [])
    elif (measures - {"other", "rate"} and not placed) or (measures and not plain):
        held = [column for column, said in headed if said.measure]
        raise wrong_table(
            header, f"the table holds {listing((one.heading for one in held), 6)}", measures, measure
        )
    else:
        found = plain or _unheaded(header, columns)
    if not found:
        raise unsuitable("no_values", f"{header.block.at_header}: no column holds {measure}.", 1)
    return sorted(_along_the_axes(found), key=lambda pair: pair[0].position)


def wrong_table(header: Header, holding: str, held: Collection[str], measure: str) -> BadInput:
    tables = [name for name in ("deaths", "population", "exposures", "births") if name in held]
    advice = f"Were the files swapped? Send this one as {tables[0]}." if tables else "Send a table of counts."
    return unsuitable(
        "wrong_table", f"{header.block.sheet.origin.where}: {holding}, not {measure}. {advice}", 3
    )


def _unheaded(header: Header, columns: list[Column]) -> Headed:
    """Numbers under no known heading; one with none at all goes by the first thing written above it."""
    block, found = header.block, []
    keys = (column.position for column in columns if column.role not in (None, "area", IGNORED))
    first_key = min(keys, default=-1)
    for column in columns:
        if column.is_numeric and not column.role and column.position > first_key:
            above = (block.sheet.cell(column.position, row) for row in range(min(block.header_row, 20)))
            name = column.heading or next(filter(None, above), f"column {column.position + 1}")
            found.append((column, Heading(rest=[name])))
    return found


def _along_the_axes(found: Headed) -> Headed:
    """Where years, months or ages run across, a column without one is a total or an aside."""
    for axis in ("period", "ages"):
        placed = [said for _, said in found if getattr(said, axis)]
        if sum(not said.rest for said in placed) > 1 or len({getattr(said, axis) for said in placed}) > 2:
            found = [(column, said) for column, said in found if getattr(said, axis) or said.unknown]
    return found


def pick_series(table: SheetTable, found: Headed, context: Context) -> Headed:
    """The columns asked for, or else those whose headings are wholly understood, or else the only kind."""
    names = [series_name(said) for _, said in found]
    picked = context.picked("series", names) or context.picked("series", [one.heading for one, _ in found])
    if not picked and all(map(country_of, names)):
        picked = find_area(names, context)
        if not picked:
            raise several_areas(table.where, names)
    picked = picked or _of_one_date(table, found) or [at for at, name in enumerate(names) if not name]
    picked = picked or _only_series_of_years(found, names)
    if not picked and len(set(names)) > 1:
        raise BadInput(
            "several_series",
            f"{table.where}: several columns could hold the numbers: {listing(names)}.",
            choices=list(dict.fromkeys(names)),
        )
    return [found[at] for at in sorted({*picked, *_other_sex(found, names, picked, context)})] or found


def _other_sex(found: Headed, names: list[str], picked: list[int], context: Context) -> list[int]:
    """Where only one sex's heading is understood, the columns of the other, if they are of one kind."""
    lacking = {"female", "male"} - {found[at][1].sex for at in picked}
    others = [at for at, (_, said) in enumerate(found) if said.sex in lacking]
    is_clear = len(lacking) == 1 and len({names[at] for at in others}) == 1
    return others if is_clear and not context.options.series else []


def _of_one_date(table: SheetTable, found: Headed) -> list[int]:
    """Of populations under headings that name different days."""
    if not any(said.measure == "population" for _, said in found):
        return []

    def has_no_infants(at: list[int]) -> bool:
        chosen = np.isin([column.position for column in table.values], [found[k][0].position for k in at])
        return lacks_infants(table, rough_values(table)[chosen])

    picked = preferred_dates([column.heading for column, _ in found], table.layout, has_no_infants)
    return picked if len({series_name(found[at][1]) for at in picked}) == 1 else []


def _only_series_of_years(found: Headed, names: list[str]) -> list[int]:
    """A series of estimates may stand beside the census count and the base that it starts from."""
    years: dict[str, set[int | None]] = {name: set() for name in names}
    for (_, said), name in zip(found, names, strict=True):
        years[name].add(said.period.year if said.period else None)
    long = [name for name in years if len(years[name]) > 1]
    overlaps = len(long) == 1 and all(years[name] <= years[long[0]] for name in years)
    return [at for at, name in enumerate(names) if name == long[0]] if overlaps else []


def series_name(said: Heading) -> str:
    """What is left of `Married males 2019` once its sex and year are gone."""
    words = " ".join(said.rest).replace("_", " ").split()[:40]
    kept = [word for word in words if not (said.sex and read_sex(word))]
    if said.period:
        kept = [YEAR.sub("", word) for word in kept if not read_period(word)]
    return " ".join(kept) or " ".join(words)
