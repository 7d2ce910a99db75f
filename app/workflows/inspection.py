"""Shows how files were understood, without correcting or storing anything."""

from app.errors import BadInput
from app.formats.readers import TABLES, read_tidy
from app.schemas.reading import Inspection, ReadOptions, TidyTable
from app.workflows.backend import Backend
from app.workflows.mortality_data import Sources

INSPECTED_TABLES = ("file", *TABLES)
READ_TABLES = ("file", "deaths", "population", "exposures", "births", "census")


def inspect_files(backend: Backend, options: ReadOptions, sources: Sources) -> Inspection:
    return backend.inspect(sources, options, backend.settings)


def read_file(backend: Backend, options: ReadOptions, sources: Sources) -> TidyTable:
    if len(sources) != 1:
        code = "several_tables" if sources else "table_missing"
        raise BadInput(code, f"Send one table, as one of {', '.join(READ_TABLES)}.")
    ((table, source),) = sources.items()
    return read_tidy(table, source, options, backend.settings)
