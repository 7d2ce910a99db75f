"""The limits on a table's size, which every format checks before it lays out any cell."""

from app.formats.files.refusals import over_limit
from app.limits import Limits

CELLS_PER_ROW = 20
TEXTS_PER_ROW = 2


def check_size(where: str, rows: int, cells: int, limits: Limits, per_row: int = CELLS_PER_ROW) -> None:
    """A format whose cells cost more memory allows fewer of them `per_row` of the limit."""
    if rows > limits.max_rows:
        raise over_limit(where, f"it has more than {limits.max_rows:,} rows", "max_rows")
    if cells > per_row * limits.max_rows:
        raise over_limit(where, f"its rows span more than {per_row * limits.max_rows:,} cells", "max_rows")


def check_texts(where: str, texts: int, limits: Limits) -> None:
    if texts > (most := TEXTS_PER_ROW * limits.max_rows):
        raise over_limit(where, f"it has more than {most:,} different cells", "max_rows")


def check_unpacked(where: str, size: int, limits: Limits) -> None:
    if size > (most := limits.max_unpacked_bytes):
        raise over_limit(where, f"it unpacks to more than {most:,} bytes", "max_unpacked_bytes")
