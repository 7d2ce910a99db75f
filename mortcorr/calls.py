"""A verb's arguments, sorted into tables and options and checked as the route checks them."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Generic, TypeAlias, TypeVar

from app.formats.readers import Upload
from app.schemas.common import Options
from app.schemas.requests import Selection, parse_request
from mortcorr.data import Data
from mortcorr.options import plain_options
from mortcorr.results.table import Table
from mortcorr.routes import Route
from mortcorr.uploads import Source, upload_of, uploads_at

D = TypeVar("D")

DataLike: TypeAlias = "Data | Table | Source | None"

METHOD_OPTIONS = frozenset(Selection.model_fields) - {"ages", "years", "sex", "method"}


@dataclass(frozen=True)
class Call(Generic[D]):
    """`fields` are the options as they were given, and `request` the same once checked."""

    route: Route[D]
    uploads: dict[str, Upload]
    fields: dict[str, Any]
    request: Options


def make_call(route: Route[D], data: DataLike, keywords: Mapping[str, Any]) -> Call[D]:
    """Keywords add to what `data` brings, or replace it."""
    tables = {name: value for name, value in keywords.items() if name in route.tables and value is not None}
    given = plain_options({name: value for name, value in keywords.items() if name not in route.tables})
    uploads, fields = _brought_by(data)
    uploads = {name: upload for name, upload in uploads.items() if name in route.tables}
    fields = {name: value for name, value in fields.items() if name in route.request.model_fields}
    if "method" in given and given["method"] != fields.get("method"):
        fields = {name: value for name, value in fields.items() if name not in METHOD_OPTIONS}
    if protocol := getattr(tables.get("exposures"), "attrs", {}).get("exposures_protocol"):
        # A table's own `exposure`, which must not be corrected a second time.
        fields["exposures_protocol"] = protocol
    fields |= given
    request = parse_request(route.request, fields, route.tables)
    uploads |= {name: upload_of(name, source) for name, source in tables.items()}
    return Call(route, uploads, fields, request)


def _brought_by(data: DataLike) -> tuple[dict[str, Upload], dict[str, Any]]:
    if data is None:
        return {}, {}
    if isinstance(data, Data | Table):
        return dict(data.origin.uploads), dict(data.origin.options)
    return uploads_at(data), {}
