"""A release on its way into the store, and as found there."""

from collections.abc import Mapping
from dataclasses import dataclass

from app.schemas.releases import Coverage, Release


@dataclass(frozen=True)
class NewRelease:
    """A release ready to be written, with its first results by key."""

    country: str
    release: str
    data_sha256: str
    coverage: Coverage
    payload: bytes
    results: Mapping[str, bytes]


class StoredRelease(Release):
    id: int
