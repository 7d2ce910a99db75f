"""Finds the portfolio among a file's sheets, under any titles and above any total and footnotes."""

from collections.abc import Sequence

import numpy as np

from app.errors import BadInput
from app.formats.files.refusals import listing, over_limit, quote
from app.formats.files.worksheet import BLANK, Worksheet
from app.formats.portfolio.columns import PolicyColumns, bad_row
from app.formats.portfolio.headings import PolicyHeadings, missing_columns, read_header, roles_in
from app.formats.vocabulary.policies import names_a_total
from app.formats.vocabulary.words import fold
from app.limits import Limits
from app.memory import need_memory
from app.services.lexis import Integers

_MOST_TITLE_ROWS = 50
_MOST_CLOSING_ROWS = 20
_LEAST_WORDS_OF_A_NOTE = 2
# The most that is still to come for a policy once its row has been found: its cells, numbers and values.
_BYTES_A_POLICY = 300


def sheet_columns(sheets: Sequence[Worksheet], name: str | None, limits: Limits) -> PolicyColumns:
    sheet, top, header = _find(_picked(sheets, name))
    rows, closing = _policy_rows(sheet, top, header)
    if not rows.size:
        raise BadInput("file_empty", f"{sheet.origin.where}: there are no policies.", table="portfolio")
    check_policies(len(rows), limits)
    _check_widths(sheet, top, rows)
    remarks = (
        *map(sheet.sentence, [*range(top), *closing]),
        *sheet.remarks,
        *sheet.notes,
        sheet.origin.sheet,
    )
    left_out = tuple(sheet.lines[closing].tolist())
    return PolicyColumns(sheet, top, rows, header.positions, header.unused, remarks, left_out)


def check_policies(count: int, limits: Limits) -> None:
    if count > limits.max_policies:
        raise over_limit("portfolio", f"it has more than {limits.max_policies:,} policies", "max_policies")
    need_memory(count * _BYTES_A_POLICY)


def _picked(sheets: Sequence[Worksheet], name: str | None) -> Sequence[Worksheet]:
    if name is None:
        return sheets
    if picked := [sheet for sheet in sheets if fold(name) in map(fold, _names(sheet))]:
        return picked
    names = listing(sheet.origin.name for sheet in sheets if sheet.origin.name) or "none with a name"
    raise BadInput(
        "choice_not_found", f"portfolio_sheet={quote(name)} is not in the file, which has {names}."
    )


def _names(sheet: Worksheet) -> tuple[str, ...]:
    return sheet.origin.name, sheet.origin.sheet, sheet.origin.member


def _find(sheets: Sequence[Worksheet]) -> tuple[Worksheet, int, PolicyHeadings]:
    """The one sheet that has a portfolio, and the row of its headings."""
    found = []
    for sheet in sheets:
        for row in _first_rows(sheet):
            if header := read_header(sheet.row(row), sheet.origin.where):
                found.append((sheet, row, header))
                break
    if len(found) > 1:
        raise BadInput(
            "several_tables",
            f"portfolio: {listing(sheet.origin.name for sheet, _, _ in found)} each hold policies. "
            "Name one with portfolio_sheet, or put them all in one table.",
            table="portfolio",
        )
    if not found:
        candidates = (sheet.row(row) for sheet in sheets for row in _first_rows(sheet))
        raise missing_columns(max(candidates, key=lambda row: len(roles_in(row)), default=[]), "portfolio")
    return found[0]


def _first_rows(sheet: Worksheet) -> range:
    return range(min(len(sheet.lines), _MOST_TITLE_ROWS))


def _policy_rows(sheet: Worksheet, top: int, header: PolicyHeadings) -> tuple[Integers, list[int]]:
    """The rows of policies, without repeats of the headings, and the totals and notes that follow them."""
    end = len(sheet.lines)
    while end > max(top + 1, len(sheet.lines) - _MOST_CLOSING_ROWS) and _closes(sheet.row(end - 1), header):
        end -= 1
    rows = np.arange(top + 1, end)
    repeats = (sheet.codes[:, top + 1 : end] == sheet.codes[:, [top]]).all(axis=0)
    return rows[~repeats], list(range(end, len(sheet.lines)))


def _closes(cells: list[str], header: PolicyHeadings) -> bool:
    """Whether a row at the foot is a total, or a note of one cell."""
    filled = list(filter(None, cells))
    has_age = cells[header.positions["age"]][:1].isdigit()
    has_sex = "sex" in header.positions and cells[header.positions["sex"]]
    if names_a_total(filled[0]):
        # A spreadsheet's total may add up the ages too.
        return not (has_age and has_sex)
    is_prose = len(filled[0].split()) >= _LEAST_WORDS_OF_A_NOTE or filled[0].startswith("#")
    return is_prose and len(filled) == 1 and not has_age


def _check_widths(sheet: Worksheet, top: int, rows: Integers) -> None:
    """In text, a separator inside a cell shifts the others, and a lost one joins two."""
    if sheet.origin.separator is None:
        return
    width = int(sheet.widths[top])
    if (longer := (sheet.codes[width:, rows] != BLANK).any(axis=0)).any():
        raise bad_row(
            sheet.origin,
            int(sheet.lines[rows[np.argmax(longer)]]),
            f"it has more cells than the {width} headings. Put quotation marks around a cell that holds "
            "the separator, such as a number with a comma.",
        )
