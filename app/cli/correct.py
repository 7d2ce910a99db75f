"""`mortcorr correct`."""

from app.cli.commands import route_command
from app.formats.writers import FORMATS
from app.schemas.corrections import CorrectRequest
from app.workflows import corrections

correct = route_command(
    CorrectRequest,
    corrections.correct,
    formats=FORMATS,
    default_format="csv",
    details="Give --deaths with --population or --exposures, and --births if you have them; without "
    "births the correction is estimated from the deaths. It needs no server and no database. The verdict "
    "on the correction goes to standard error. Files with --country and --release are stored as well.",
)
