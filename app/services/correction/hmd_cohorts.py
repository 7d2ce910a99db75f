"""The years of birth that HMD's version 6 exposures already allow for, by population.

HMD's files do not say. These were read back from the exposures and populations of its 2024 release.
"""

from dataclasses import dataclass

import numpy as np

from app.services.correction.method import starts_from_exposures
from app.services.lexis import Dataset, Mask
from app.services.spans import Span


@dataclass(frozen=True)
class _Births:
    """They have no end: a later release has later births, and to correct twice is the worse mistake."""

    first: int
    gaps: tuple[str, ...] = ()


# By the title of HMD's files; None where HMD has no births by month. The year 2020 could not be read back
# for Scotland and the United Kingdom, but its neighbours could, so it is not taken for a gap.
_BY_TITLE: dict[str, _Births | None] = {
    "Australia": _Births(1962),
    "Austria": _Births(1914),
    "Belarus": _Births(1964, gaps=("1991-1996",)),
    "Belgium": _Births(1900),
    "Bulgaria": _Births(
        1900, gaps=("1901-1904", "1906-1909", "1911-1919", "1921-1924", "1926-1929", "1931-1934", "1936-1938")
    ),
    "Canada": _Births(1921),
    "Chile": _Births(1947, gaps=("1967", "2006-2011")),
    "Croatia": _Births(1970),
    "Czechia": _Births(1919, gaps=("1938-1944",)),
    "Denmark": _Births(1901),
    "East Germany": _Births(1946),
    "England and Wales, Civilian National Population": _Births(1938),
    "England and Wales, Total Population": _Births(1938),
    "Estonia": _Births(1959),
    "Finland": _Births(1859),
    "France, Civilian Population": _Births(1861),
    "France, Total Population": _Births(1861),
    "Germany": _Births(1946),
    "Greece": _Births(1956),
    "Hong Kong": _Births(1971),
    "Hungary": _Births(1950),
    "Iceland": _Births(1878),
    "Ireland": _Births(1978),
    "Israel, Total Population": _Births(1980),
    "Italy": _Births(1900),
    "Japan": _Births(1899),
    "Latvia": _Births(1959),
    "Lithuania": _Births(1959),
    "Luxembourg": _Births(1901),
    "Netherlands": _Births(1840, gaps=("1878-1892",)),
    "New Zealand": _Births(1980),
    "New Zealand -- Maori": None,
    "New Zealand -- Non-Maori": None,
    "Northern Ireland": _Births(1955),
    "Norway": _Births(1931),
    "Poland": _Births(1985),
    "Portugal": _Births(1901, gaps=("1911-1917", "1926-1928")),
    "Republic of Korea": _Births(1981),
    "Russia": _Births(1956),
    "Scotland": _Births(1954),
    "Slovakia": _Births(1950),
    "Slovenia": _Births(1970),
    "Spain": _Births(1900),
    "Sweden": _Births(1911),
    "Switzerland": _Births(1871),
    "Taiwan": None,
    "The United States of America": _Births(1933),
    "Ukraine": _Births(1968),
    "United Kingdom": _Births(1938),
    "West Germany": _Births(1946),
}


def known_corrected(data: Dataset) -> Mask | None:
    """By `grid.birth_years`: whose births the raw exposures allow for, or None if that is not known.

    A `corrected_from` that differs from HMD's first year overrules what is known of the population.
    """
    if data.exposures_protocol != "v6" or not starts_from_exposures(data):
        return None
    years = data.grid.birth_years
    births = _BY_TITLE.get(data.title or "")
    if data.corrected_from is not None and (births is None or births.first != data.corrected_from):
        births = _Births(data.corrected_from)
    if births is None:
        return np.zeros(len(years), dtype=bool) if data.title in _BY_TITLE else None
    corrected = years >= births.first
    for gap in births.gaps:
        corrected &= ~np.isin(years, Span.parse(gap).values())
    return corrected
