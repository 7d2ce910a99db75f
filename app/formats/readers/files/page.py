"""The names under which the later stages still import these."""

from app.formats.readers.files.sizes import check_size
from app.formats.readers.files.worksheet import BLANK, NATIVE, Cell, Origin, Worksheet, distinct

__all__ = ["BLANK", "NATIVE", "Cell", "Origin", "Page", "Worksheet", "check_size", "distinct"]

Page = Worksheet
