"""The commands that look at files without correcting them."""

from app.cli.commands import document_command
from app.schemas.census import CENSUS_TABLES, CensusRequest
from app.schemas.reading import ReadOptions
from app.schemas.requests import NamedData
from app.workflows.births import show_births
from app.workflows.census import shift_census
from app.workflows.inspection import INSPECTED_TABLES, READ_TABLES, inspect_files, read_file

read = document_command(
    ReadOptions,
    read_file,
    READ_TABLES,
    details="Give one file. The answer in JSON also has its layout, which --layout takes back.",
)
inspect = document_command(ReadOptions, inspect_files, INSPECTED_TABLES)
births = document_command(NamedData, show_births)
census_shift = document_command(CensusRequest, shift_census, CENSUS_TABLES)
