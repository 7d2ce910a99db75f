"""Tells what kind of file a member is by its content, and turns it into worksheets."""

import re
import zipfile

from app.formats.files.delimited import read_text
from app.formats.files.encodings import as_utf8
from app.formats.files.json_rows import parse_whole, read_json_rows
from app.formats.files.json_stat import read_json_stat
from app.formats.files.own_exports import check_holds_data
from app.formats.files.parquet import read_parquet
from app.formats.files.pc_axis import is_pc_axis, read_pc_axis
from app.formats.files.pxweb_json import is_pxweb_json, read_pxweb_json
from app.formats.files.refusals import quote, unsuitable
from app.formats.files.unpack import Member, stretches
from app.formats.files.workbooks import read_workbook
from app.formats.files.worksheet import SheetOrigin, Worksheet
from app.formats.files.xls import xls_sheets
from app.formats.files.xlsx import xlsx_sheets
from app.formats.files.xml_workbooks import excel_2003_sheets, ods_sheets
from app.limits import Limits
from app.memory import need_memory

_OLE = b"\xd0\xcf\x11\xe0"
_PARQUET = re.compile(rb"PAR[1E][\x00-\x1f]")
_R = re.compile(rb"(?:RD[XA][23]\n)?(?:X\n\0\0\0[\x02\x03]|A\n[23]\n\d{6}\n)")
_OPENING = 8192
_EXCEL_2003 = re.compile(rb"<(?:\w+:)?Workbook\s[^>]*urn:schemas-microsoft-com:office:spreadsheet")
_FLAT_ODS = re.compile(rb"<office:document\s")
_HTML = re.compile(
    rb"\s*<.*?<?(?:!doctype html|html|head|body|form|table|script)\b", re.IGNORECASE | re.DOTALL
)
_JSON = re.compile(rb'\s*(?:\[\s*)?\{\s*"')
_CUBES = re.compile(rb'"(?:dimension"\s*:\s*\{|key"\s*:\s*\[)')
_BINARY = re.compile(rb"[\x00-\x08]")
_R_LIBRARY_BYTES = 100 << 20
_FORMATS = (
    "text, CSV, xlsx, xls, ods, Excel 2003 XML, PC-Axis, JSON rows, JSON-stat, Parquet, or R's rds and rda"
)


def sheets_of(
    member: Member, table: str, limits: Limits, encoding: str | None = None, separator: str | None = None
) -> list[Worksheet]:
    """An `encoding` or a `separator` that is given is not guessed."""
    where = f"{table}, file {quote(member.name)}" if member.name else table
    sheets = _sheets(member, where, limits, encoding, separator)
    for sheet in sheets:
        check_holds_data(sheet)
    return sheets


def _sheets(
    member: Member, where: str, limits: Limits, encoding: str | None, separator: str | None
) -> list[Worksheet]:
    content, name = member.content, member.name
    if member.workbook is not None:
        return _zipped_workbook(member.workbook, where, name, limits)
    if content.startswith(_OLE):
        return read_workbook(xls_sheets(content), "xls", where, name, limits)
    if _PARQUET.match(content):
        return [read_parquet(content, SheetOrigin(where, "parquet", name, header_first=True), limits)]
    if _R.match(content):
        need_memory(_R_LIBRARY_BYTES)
        # Imported here because rdata brings in pandas and xarray, which take a second.
        from app.formats.files.r_objects import read_r

        kind = "rda" if content.startswith(b"RD") else "rds"
        return read_r(content, SheetOrigin(where, kind, name, header_first=True), limits)
    return _text(*as_utf8(content, encoding), separator, where, name, limits)


def _zipped_workbook(archive: zipfile.ZipFile, where: str, name: str, limits: Limits) -> list[Worksheet]:
    if "xl/workbook.xml" in archive.namelist():
        return read_workbook(xlsx_sheets(archive, where, limits), "xlsx", where, name, limits)
    if "content.xml" in archive.namelist():
        return read_workbook(
            ods_sheets(stretches(archive, "content.xml"), where, limits), "ods", where, name, limits
        )
    raise unsuitable("unknown_format", f"{where}: this is a binary workbook (xlsb). Save it as xlsx or CSV.")


def _text(
    content: bytes, encoding: str, separator: str | None, where: str, name: str, limits: Limits
) -> list[Worksheet]:
    opening = content[:_OPENING].lstrip()
    if not re.search(rb"\S", content):
        raise unsuitable("file_empty", f"{where}: the file is empty.")
    if opening.startswith(b"<") and _EXCEL_2003.search(opening):
        sheets = excel_2003_sheets(content.lstrip(), where, limits)
        return read_workbook(sheets, "excel 2003 xml", where, name, limits)
    if opening.startswith(b"<") and _FLAT_ODS.search(opening):
        return read_workbook(ods_sheets([content], where, limits, "utf-8"), "ods", where, name, limits)
    if _HTML.match(opening):
        raise unsuitable(
            "html_page",
            f"{where}: this is an HTML page, not data; often a login page saved in place of a download. "
            "Log in and download the file again, as text, CSV or a workbook.",
        )
    if _BINARY.search(opening) or opening.startswith((b"<?xml", b"%PDF")):
        raise unsuitable("unknown_format", f"{where}: this is not {_FORMATS}. Save it as one of those.")
    if is_pc_axis(opening):
        origin = SheetOrigin(where, f"pc-axis, {encoding}", name, encoding=encoding, header_first=True)
        return [read_pc_axis(content, origin, limits)]
    if not _JSON.match(opening):
        return [read_text(content, where, name, encoding, limits, separator)]
    may_be_cubes = opening.startswith(b"{") and _CUBES.search(content)
    if may_be_cubes and (cubes := _json_cubes(content, where, name, limits)):
        return cubes
    return [read_json_rows(content, where, name, limits)]


def _json_cubes(content: bytes, where: str, name: str, limits: Limits) -> list[Worksheet]:
    document = parse_whole(content, where, limits)
    if is_pxweb_json(document):
        return [read_pxweb_json(document, SheetOrigin(where, "pxweb json", name, header_first=True), limits)]
    return read_json_stat(document, SheetOrigin(where, "json-stat", name, header_first=True), limits)
