"""Chooses the columns that hold the numbers of a measure."""

from collections.abc import Collection

import numpy as np

from app.errors import BadInput
from app.formats.files.refusals import listing, quote, unsuitable
from app.formats.readers.context import Context
from app.formats.readers.guess.evidence import (
    column_values,
    deaths_or_people,
    is_code,
    lacks_infants,
    rough_values,
    sum_of_the_others,
    which_holds_the_measure,
)
from app.formats.readers.guess.series import find_area, preferred_dates, several_areas
from app.formats.readers.layout.columns import IGNORED, YEAR, Column, Header
from app.formats.readers.layout.tables import SheetTable, own_title
from app.formats.vocabulary.countries import country_of
from app.formats.vocabulary.headings import Heading
from app.formats.vocabulary.labels import read_ages, read_sex
from app.formats.vocabulary.periods import read_period
from app.services.lexis import Notice

# Columns of numbers, each with what its heading says.
Headed = list[tuple[Column, Heading]]

_MOST_COLUMNS = 4


def candidate_columns(header: Header, columns: list[Column], measure: str, named: bool) -> Headed:
    """Those whose headings name the measure, or else name none. Unless it must be `named`, any may do."""
    # In an export `rate_raw` goes with other exposures than those that are read.
    headed = [
        (one, one.value_heading)
        for one in columns
        if one.value_heading and one.value_heading.rest != ["rate_raw"]
    ]
    if len(headed) < _MOST_COLUMNS and not own_title(header.block).hmd:
        headed = _without_codes(header, columns, headed)
    measures = {said.measure for _, said in headed if said.measure}
    own = [(column, said) for column, said in headed if said.measure == measure]
    plain = [(column, said) for column, said in headed if said.measure is None]
    placed = [(one, said) for one, said in plain if not said.rest and (said.period or said.ages or said.sex)]
    if own:
        # The one column that names the measure may be a census count, beside a series of estimates.
        dated = [(one, said) for one, said in plain if said.period and said.rest]
        is_outnumbered = len({said.period for _, said in own}) == 1 < len({said.period for _, said in dated})
        found = own + (placed + (dated if is_outnumbered else []) if measures == {measure} else [])
        sexes = [(one, said) for one, said in placed if said.sex in ("female", "male")]
        if len(found) == 1 and len(sexes) == 2:
            # Beside rates or shares, bare sexes are counts if they add up to the count.
            sums = column_values(header.block, [one for one, _ in found + sexes]).sum(axis=1)
            found += sexes if sum_of_the_others(sums) == 0 else []
    elif not named and (pair := _deaths_and_people(header, columns, headed, measure)):
        found = pair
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


def _without_codes(header: Header, columns: list[Column], headed: Headed) -> Headed:
    """A column of 0 and 1 under `female` counts nobody, if another column does."""
    codes = [
        one for one, said in headed if not said.measure and not said.period and is_code(header.block, one)
    ]
    others = (one for one in columns if one.is_numeric and not one.role and one not in codes)
    if not codes or all(is_code(header.block, one) for one in others):
        return headed
    for column in codes:
        column.value_heading = None
    return [(column, said) for column, said in headed if column not in codes]


def _deaths_and_people(header: Header, columns: list[Column], headed: Headed, measure: str) -> Headed:
    """Of two columns whose ratio is like a death rate, the smaller is deaths, and the other those at risk."""
    counts = dict(_unheaded(header, columns)) | dict(headed)
    pair = [(column, said) for column, said in counts.items() if said.measure not in ("rate", "other")]
    ages = next((column for column in columns if column.role == "age"), None)
    if len(pair) != 2 or ages is None or any(said.sex or said.period for _, said in pair):
        return []
    texts, index = header.block.sheet.labels(ages.position, header.block.rows)
    age = np.array([one.first if (one := read_ages(text)) else -1 for text in texts]).take(index)
    held = deaths_or_people(column_values(header.block, [column for column, _ in pair]), age, measure)
    return [] if held is None or pair[held][1].measure else [pair[held]]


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
    if not any(
        one.is_numeric and not one.role for one in columns if one.position > first_key or not one.cells
    ):
        first_key = -1
    for column in columns:
        if column.is_numeric and not column.role and column.position > first_key:
            above = (block.sheet.cell(column.position, row) for row in range(min(block.header_row, 20)))
            name = column.heading or next(filter(None, above), f"column {column.position + 1}")
            found.append((column, Heading(rest=[name])))
    return [pair for pair in found if len(found) == 1 or not is_code(block, pair[0])] or found


def _along_the_axes(found: Headed) -> Headed:
    """Where years, months or ages run across, a column without one is a total or an aside."""
    for axis in ("period", "ages"):
        placed = [said for _, said in found if getattr(said, axis)]
        if sum(not said.rest for said in placed) > 1 or len({getattr(said, axis) for said in placed}) > 2:
            found = [(column, said) for column, said in found if getattr(said, axis) or said.unknown]
    return found


def pick_series(table: SheetTable, found: Headed, context: Context) -> tuple[Headed, list[Notice]]:
    """The columns asked for, or else those whose headings are wholly understood, the only kind or a total."""
    names = [series_name(said) for _, said in found]
    picked = context.picked("series", names) or context.picked("series", [one.heading for one, _ in found])
    if not picked and all(map(country_of, names)):
        picked = find_area(names, context)
        if not picked:
            raise several_areas(table.where, names)
    picked = picked or _of_one_date(table, found) or _like_the_measure(table, found, names)
    picked = picked or _understood(table, found, names)
    picked = picked or _only_series_of_years(found, names)
    notices = []
    picked = picked or _translations(found, names)
    if not picked and len(set(names)) > 1 and (picked := _total_series(table, names)):
        message = (
            f"{table.where}: the columns of {quote(names[picked[0]])} are read, since the others add up to "
            "them. To read others, set series."
        )
        notices.append(Notice("series_assumed", message))
    if not picked and len(set(names)) > 1:
        raise BadInput(
            "several_series",
            f"{table.where}: several columns could hold the numbers: {listing(names)}.",
            choices=list(dict.fromkeys(names)),
        )
    if picked and not context.options.series:
        picked = picked + _other_sexes(table, found, names, picked)
    return [found[at] for at in sorted(set(picked))] or found, notices


def _understood(table: SheetTable, found: Headed, names: list[str]) -> list[int]:
    """Bare sexes are not the whole, where the same sexes under other words count far more."""
    plain = [at for at, name in enumerate(names) if not name]
    if len(plain) in (0, len(names)) or any(
        found[at][1].measure or found[at][1].sex not in ("female", "male") for at in plain
    ):
        return plain
    totals = rough_values(table).sum(axis=1)
    largest = max(totals[[own == name for own in names]].sum() for name in set(names))
    return [] if 1.1 < largest / max(totals[plain].sum(), 1) < 10 else plain


def _like_the_measure(table: SheetTable, found: Headed, names: list[str]) -> list[int]:
    """Of two series that name none."""
    if len(set(names)) != 2 or any(said.measure for _, said in found):
        return []
    parts = np.array([name != names[0] for name in names], dtype=np.int64)
    return np.flatnonzero(parts == which_holds_the_measure(table, parts[:, None])).tolist()


def _total_series(table: SheetTable, names: list[str]) -> list[int]:
    distinct = list(dict.fromkeys(names))
    index = [distinct.index(name) for name in names]
    total = sum_of_the_others(np.bincount(index, rough_values(table).sum(axis=1)).astype(float))
    return [] if table.layout.holds == "rate" else [at for at, own in enumerate(index) if own == total]


def _translations(found: Headed, names: list[str]) -> list[int]:
    """Words that go with the sexes or the months, one with each, say the same in another language."""
    places = [said.sex or (said.period and said.period.month) for _, said in found]
    is_whole = set(places) >= {"female", "male"} or set(places) >= set(range(1, 13))
    is_one_each = len(set(zip(places, names, strict=True))) == len(set(places))
    return list(range(len(found))) if is_whole and is_one_each else []


def _other_sexes(table: SheetTable, found: Headed, names: list[str], picked: list[int]) -> list[int]:
    """The columns of a sex that is lacking, if of one kind; of both, if they add up to those picked."""
    lacking = {"female", "male"} - {found[at][1].sex for at in picked}
    others = [at for at, (_, said) in enumerate(found) if said.sex in lacking]
    if not others or len({(found[at][1].sex, names[at]) for at in others}) != len(lacking):
        return []
    totals = rough_values(table).sum(axis=1)
    return (
        others if len(lacking) == 1 or np.isclose(totals[others].sum(), totals[picked].sum(), 0.002) else []
    )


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
