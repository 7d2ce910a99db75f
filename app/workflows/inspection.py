"""Shows how files were understood, without correcting or storing anything."""

from app.formats.readers import TABLES, inspect
from app.schemas.reading import Inspection, ReadOptions
from app.workflows.backend import Backend
from app.workflows.subject import Sources

INSPECTED_TABLES = ("file", *TABLES)


def inspect_files(backend: Backend, options: ReadOptions, sources: Sources) -> Inspection:
    return inspect(sources, options, backend.settings)
