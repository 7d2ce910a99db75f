"""Shows how files were understood, without correcting or storing anything."""

from app.errors import BadInput
from app.formats.readers import TABLES, read_tidy
from app.schemas.reading import Inspection, TidyTable
from app.schemas.requests import ReadRequest
from app.workflows.backend import Backend
from app.workflows.mortality_data import Sources

INSPECTED_TABLES = ("file", *TABLES)
READ_TABLES = ("file", "deaths", "population", "exposures", "births", "census")


def inspect_files(backend: Backend, request: ReadRequest, sources: Sources) -> Inspection:
    return backend.inspect(sources, request.read_options(), backend.settings)


def read_file(backend: Backend, request: ReadRequest, sources: Sources) -> TidyTable:
    if len(sources) != 1:
        code = "several_tables" if sources else "table_missing"
        raise BadInput(code, f"Send one table, as one of {', '.join(READ_TABLES)}.")
    ((table, source),) = sources.items()
    return read_tidy(table, source, request.read_options(), backend.settings)
