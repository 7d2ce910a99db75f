"""Every output format. A new one is a file here and a line in `FORMATS`."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from app.errors import BadInput, suggestion
from app.formats.writers import csv, hmd, json, parquet, projections, xlsx, xtbml
from app.schemas.common import Document
from app.schemas.corrections import Correction


@dataclass(frozen=True)
class Format:
    """A format holds corrected tables, other documents, or both.

    `check` refuses, without writing it, a correction that the format cannot hold.
    """

    name: str
    media_type: str
    suffix: str
    write_correction: Callable[[Correction], bytes] | None
    write_document: Callable[[Document], bytes] | None = None
    check: Callable[[Correction], object] = lambda correction: None
    has_every_sex: bool = False

    def write(self, content: Correction | Document) -> bytes:
        if isinstance(content, Correction):
            assert self.write_correction is not None
            return self.write_correction(content)
        assert self.write_document is not None
        return self.write_document(content)


_XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"

FORMATS = {
    format.name: format
    for format in (
        Format("json", "application/json", ".json", json.write_correction, json.write_document),
        Format("csv", "text/csv", ".csv", csv.write_correction, csv.write_document),
        Format("xlsx", _XLSX, ".xlsx", xlsx.write_correction, xlsx.write_document),
        Format(
            "hmd", "text/plain", ".txt", hmd.write_correction, check=hmd.field_to_write, has_every_sex=True
        ),
        Format("parquet", parquet.MEDIA_TYPE, ".parquet", parquet.write_correction, parquet.write_document),
        Format("xtbml", "application/xml", ".xml", xtbml.write_correction, check=xtbml.field_to_write),
    )
}
DOCUMENT_FORMATS = {name: format for name, format in FORMATS.items() if format.write_document}
PROJECTION_FORMATS = DOCUMENT_FORMATS | {
    "xlsx": replace(FORMATS["xlsx"], write_document=projections.write_workbook),
    "xtbml": replace(FORMATS["xtbml"], write_document=projections.write_xtbml),
}


def format_named(name: object, offered: dict[str, Format]) -> Format:
    if isinstance(name, str) and name in offered:
        return offered[name]
    shown = str(name)[:40]
    raise BadInput("bad_option", f"Option format cannot be {shown!r} here. {suggestion(shown, offered)}")
