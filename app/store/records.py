"""A release on its way into the store, and as found there."""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import Enum, auto

from app.schemas.releases import Coverage, Release
from app.services.lexis import Sex


@dataclass(frozen=True)
class NewRelease:
    """A release ready to be written, with its first results by key."""

    country: str
    release: str
    data_sha256: str
    coverage: Coverage
    payload: bytes
    results: Mapping[str, bytes]


@dataclass(frozen=True)
class ReleaseHead:
    """As much of a release as finding its results takes."""

    id: int
    release: str
    data_sha256: str
    sexes: list[Sex]
    title: str | None
    holdings: list[str]


class StoredRelease(Release):
    id: int


class Addition(Enum):
    """How an attempt to keep a result ended."""

    ADDED = auto()
    ALREADY_THERE = auto()
    OVER_ALLOWANCE = auto()
    RELEASE_DELETED = auto()
