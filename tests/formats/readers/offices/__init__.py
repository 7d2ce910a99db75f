"""The invented country in the layouts of statistical offices and of demographers' packages."""

from tests.formats.readers.offices import (
    british_and_american,
    commonwealth_and_un,
    continental,
    months_and_days,
    packages,
    pxweb,
    yearbooks,
)
from tests.formats.readers.offices.writing import SAMPLES

__all__ = [
    "SAMPLES",
    "british_and_american",
    "commonwealth_and_un",
    "continental",
    "months_and_days",
    "packages",
    "pxweb",
    "yearbooks",
]
