"""A verb's arguments, sorted into tables and options and checked as the route checks them."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Generic, TypeAlias

from app.formats.readers import Upload
from app.schemas.common import Strictness
from app.schemas.requests import parse_request
from app.services.correction.registry import METHODS
from app.workflows.operations import D, Operation
from mortcorr.data import Data
from mortcorr.options import plain_options
from mortcorr.origin import DataOrigin, RememberingReader
from mortcorr.results.table import Table
from mortcorr.uploads import Source, upload_of, uploads_at

DataLike: TypeAlias = "Data | Table | Source | None"

METHOD_OPTIONS = frozenset(name for method in METHODS.values() for name in method.options.model_fields)


@dataclass(frozen=True)
class VerbCall(Generic[D]):
    """`fields` are the options as they were given, and `request` the same once checked."""

    operation: Operation[D]
    uploads: dict[str, Upload]
    fields: dict[str, Any]
    request: Strictness
    reader: RememberingReader


def make_call(operation: Operation[D], data: DataLike, keywords: Mapping[str, Any]) -> VerbCall[D]:
    """Keywords add to what `data` brings, or replace it."""
    tables = {
        name: value for name, value in keywords.items() if name in operation.tables and value is not None
    }
    given = plain_options({name: value for name, value in keywords.items() if name not in operation.tables})
    origin = _origin_of(data)
    uploads = {name: upload for name, upload in origin.uploads.items() if name in operation.tables}
    fields = {name: value for name, value in origin.options.items() if name in operation.request.model_fields}
    # It is asked of one answer, and does not travel with the data.
    fields.pop("strict", None)
    if "method" in given and given["method"] != fields.get("method"):
        fields = {name: value for name, value in fields.items() if name not in METHOD_OPTIONS}
    if protocol := getattr(tables.get("exposures"), "attrs", {}).get("exposures_protocol"):
        # A table's own `exposure`, which must not be corrected a second time.
        fields["exposures_protocol"] = protocol
    fields |= given
    request = parse_request(operation.request, fields, operation.tables)
    uploads |= {name: upload_of(name, source) for name, source in tables.items()}
    return VerbCall(operation, uploads, fields, request, origin.reader)


def _origin_of(data: DataLike) -> DataOrigin:
    if isinstance(data, Data | Table):
        return data.origin
    return DataOrigin({} if data is None else uploads_at(data), {})
