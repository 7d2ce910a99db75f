"""What a reading passed over. Data among it gets a warning, and sheets that never were data one line."""

from dataclasses import dataclass

import numpy as np

from app.formats.files.refusals import Unsuitable, listing
from app.formats.files.worksheet import Worksheet
from app.formats.readers.extract.cells import Cells
from app.formats.readers.guess.titles import sexes_in
from app.formats.readers.layout.blocks import Block, some_rows
from app.formats.readers.layout.columns import YEAR
from app.formats.readers.layout.tables import own_title
from app.formats.vocabulary.numerals import Kind
from app.services.lexis import SEXES, Notice

# Fewer rows than these are totals and footnotes.
_FEWEST_ROWS, _LARGE_SHARE = 4, 0.1
_MOST_NAMED = 12


@dataclass(frozen=True, eq=False)
class Refused:
    """A table that could not be read or, with no `block`, a sheet that has none."""

    sheet: Worksheet
    block: Block | None
    refusal: Unsuitable


def account_for(field: str, refused: list[Refused], kept: list[Cells]) -> tuple[list[str], list[Notice]]:
    """The entries for `left_out`, and the warnings."""
    measure, in_use = kept[0].measure, [cells.area.sheet for cells in kept]
    left_out, notices, other_sheets = [], [], []
    for one in refused:
        is_something_else = one.block is None or one.refusal.code == "wrong_table"
        if one.block is not None and _looks_like_data(one.block, one.refusal, kept):
            left_out.append(one.refusal.detail)
            message = f"{one.refusal.detail} It is left out, though it looks like more of the {measure}."
            notices.append(Notice("table_left_out", message))
        elif not is_something_else:
            left_out.append(one.refusal.detail)
        elif one.block is not None and one.sheet in in_use:
            left_out.append(f"{one.block.at_header}: a table of something else")
        else:
            other_sheets.append(one.sheet.origin.name)
    if other_sheets:
        left_out.append(f"{field}: {listing(other_sheets, _MOST_NAMED)}: no table of {measure}")
    return left_out, notices


def _looks_like_data(block: Block, refusal: Unsuitable, kept: list[Cells]) -> bool:
    """It has a sex or years that were not read, or is built like what was read and failed for a fault."""
    if refusal.code == "wrong_table" and refusal.nearness:
        return False
    if len(block.rows) < min(_FEWEST_ROWS, *(len(cells.table.block.rows) for cells in kept)):
        return False
    title = own_title(block)
    sexes, years = (
        {at for cells in kept for at in np.unique(cells.facet(name)).tolist()} for name in ("sex", "year")
    )
    named = {SEXES.index(sex) for line in title.folded[:3] for sex in sexes_in(line) - {"total"}}
    if len(named) == 1 and not named <= sexes:
        return True
    if refusal.code == "ages_not_single" or not any(
        _is_built_like(block, cells.table.block) for cells in kept
    ):
        return False
    own_years = (
        _years_across(block)
        or _years_in(block.sheet.labels(0, block.rows)[0])
        or {year for year in [title.year] if year}
    )
    return refusal.code != "wrong_table" or 2 * len(own_years - years) > len(own_years)


def _is_built_like(block: Block, read: Block) -> bool:
    first = block.header[-1][0]
    starts_alike = bool(first) and first == read.header[-1][0]
    both_go_by_year = all(len(_years_across(one)) > 1 for one in (block, read))
    return 2 * len(block.rows) >= len(read.rows) and (starts_alike or both_go_by_year)


def _years_across(block: Block) -> set[int]:
    return _years_in(block.header[-1])


def _years_in(cells: list[str]) -> set[int]:
    return {int(year) for cell in cells for year in YEAR.findall(cell)}


def rows_outside(cells: Cells) -> list[Notice]:
    """For rows of numbers that lie in no table of their sheet."""
    block = cells.table.block
    numbers = (block.sheet.kinds[:, block.outside] == Kind.NUMBER.value).sum(axis=0)
    rows = block.outside[2 * numbers > len(cells.area.columns)]
    if len(rows) < max(_FEWEST_ROWS, _LARGE_SHARE * len(block.rows)):
        return []
    message = (
        f"{cells.where}: {some_rows(block.sheet, rows)} hold numbers, but lie outside the table and are left "
        "out. If they are data, move them under its header."
    )
    return [Notice("rows_left_out", message)]
