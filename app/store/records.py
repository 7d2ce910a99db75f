"""A release on its way into the store, and as found there."""

from collections.abc import Mapping
from dataclasses import dataclass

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


class StoredRelease(Release):
    id: int
