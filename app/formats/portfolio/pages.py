"""Finds the portfolio among a file's pages, under any titles and above any total and footnotes."""

from collections.abc import Sequence

import numpy as np

from app.errors import BadInput
from app.formats.portfolio.columns import Cells, Columns, bad_row, check_policies, names_total, place_in
from app.formats.portfolio.headings import Header, missing_columns, read_header, roles_in
from app.formats.readers.context import listing, quote
from app.formats.readers.files.page import BLANK, NATIVE, Cell, Page
from app.formats.readers.vocabulary.words import fold
from app.limits import Limits
from app.services.lexis import Integers, Notice
from app.services.spans import describe_runs

_MOST_TITLE_ROWS = 50
_MOST_CLOSING_ROWS = 20
_LEAST_WORDS_OF_A_NOTE = 2


def page_columns(pages: Sequence[Page], sheet: str | None, limits: Limits) -> Columns:
    page, top, header = _find(_picked(pages, sheet))
    rows, closing = _policy_rows(page, top, header)
    if not rows.size:
        raise BadInput("file_empty", f"{page.origin.where}: there are no policies.", table="portfolio")
    check_policies(len(rows), limits)
    _check_widths(page, top, rows)
    warnings = []
    if closing:
        where = f"{place_in(page.origin)} {describe_runs(page.lines[closing])}"
        warnings.append(Notice("rows_ignored", f"{where}: taken for a total or a note, and not valued."))
    cells = {role: _cells(page, column, rows) for role, column in header.positions.items()}
    return Columns(page.origin, Cells.of(cells), page.lines[rows], header.unused, tuple(warnings))


def _picked(pages: Sequence[Page], sheet: str | None) -> Sequence[Page]:
    if sheet is None:
        return pages
    if picked := [page for page in pages if fold(sheet) in map(fold, _names(page))]:
        return picked
    names = listing(page.origin.name for page in pages if page.origin.name) or "none with a name"
    raise BadInput(
        "choice_not_found", f"portfolio_sheet={quote(sheet)} is not in the file, which has {names}."
    )


def _names(page: Page) -> tuple[str, ...]:
    return page.origin.name, page.origin.sheet, page.origin.member


def _find(pages: Sequence[Page]) -> tuple[Page, int, Header]:
    """The one page that has a portfolio, and the row of its headings."""
    found = []
    for page in pages:
        for row in _first_rows(page):
            if header := read_header(page.row(row), page.origin.where):
                found.append((page, row, header))
                break
    if len(found) > 1:
        raise BadInput(
            "several_tables",
            f"portfolio: {listing(page.origin.name for page, _, _ in found)} each hold policies. "
            "Name one with portfolio_sheet, or put them all in one table.",
            table="portfolio",
        )
    if not found:
        candidates = (page.row(row) for page in pages for row in _first_rows(page))
        raise missing_columns(max(candidates, key=lambda row: len(roles_in(row)), default=[]), "portfolio")
    return found[0]


def _first_rows(page: Page) -> range:
    return range(min(len(page.lines), _MOST_TITLE_ROWS))


def _policy_rows(page: Page, top: int, header: Header) -> tuple[Integers, list[int]]:
    """The rows of policies, without repeats of the headings, and the totals and notes that follow them."""
    end = len(page.lines)
    while end > max(top + 1, len(page.lines) - _MOST_CLOSING_ROWS) and _closes(page.row(end - 1), header):
        end -= 1
    rows = np.arange(top + 1, end)
    repeats = (page.codes[:, rows] == page.codes[:, [top]]).all(axis=0)
    return rows[~repeats], list(range(end, len(page.lines)))


def _closes(cells: list[str], header: Header) -> bool:
    """Whether a row at the foot is a total, or a note of one cell."""
    filled = list(filter(None, cells))
    has_age = cells[header.positions["age"]][:1].isdigit()
    has_sex = "sex" in header.positions and cells[header.positions["sex"]]
    if names_total(filled[0]):
        # A spreadsheet's total may add up the ages too.
        return not (has_age and has_sex)
    is_prose = len(filled[0].split()) >= _LEAST_WORDS_OF_A_NOTE or filled[0].startswith("#")
    return is_prose and len(filled) == 1 and not has_age


def _check_widths(page: Page, top: int, rows: Integers) -> None:
    """In text, a separator inside a cell shifts the others, and a lost one joins two."""
    if page.origin.separator is None:
        return
    width = int(page.widths[top])
    if (longer := (page.codes[width:, rows] != BLANK).any(axis=0)).any():
        raise bad_row(
            page.origin,
            int(page.lines[rows[np.argmax(longer)]]),
            f"it has more cells than the {width} headings. Put quotation marks around a cell that holds "
            "the separator, such as a number with a comma.",
        )


def _cells(page: Page, column: int, rows: Integers) -> list[Cell]:
    codes = page.codes[column, rows]
    cells = np.array(page.texts, dtype=object)[codes]
    if page.numbers is not None:
        cells[codes == NATIVE] = page.numbers[column, rows[codes == NATIVE]]
    listed: list[Cell] = cells.tolist()
    return listed
