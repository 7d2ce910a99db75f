"""Stores, finds, lists and deletes releases."""

from collections.abc import Callable, Iterable
from dataclasses import replace

from app.errors import BadInput, Conflict, NotFound, suggestion
from app.formats.readers.assemble.hmd_births import FIRST_CORRECTED_COHORT
from app.schemas.corrections import WholeCorrection
from app.schemas.releases import Coverage, Page, Paging, Release
from app.services.correction.auto import AUTO
from app.services.lexis import Dataset
from app.store import codec
from app.store.records import NewRelease, ReleaseHead, StoredRelease
from app.workflows.backend import Backend
from app.workflows.results import CorrectionPlan, deciding_title

_NAMES_SUGGESTED = 60
_LARGEST_ID = 2**31 - 1


def find_release(backend: Backend, country: str, release: str | None) -> ReleaseHead:
    store = backend.store
    # A name from a path has not been checked, and PostgreSQL refuses a NUL even in a query.
    nameable = f"{country}{release}".isprintable()
    if nameable and (found := store.find_release(country, release)):
        return found
    store.refuse_newer_schema()
    if country.isprintable() and (siblings := store.names(country, _NAMES_SUGGESTED)):
        hint = suggestion(str(release), siblings)
        raise NotFound("unknown_release", f"{country} has no release {release!r}. {hint}")
    names = store.names(None, _NAMES_SUGGESTED)
    hint = suggestion(country, names) if names else "Nothing is stored yet."
    raise NotFound("unknown_country", f"No country {country!r} is stored. {hint}")


def pack_release(
    country: str, release: str, data: Dataset, digest: str, results: Iterable[WholeCorrection]
) -> NewRelease:
    encoded = {result.key: codec.encode_result(result) for result in results}
    return NewRelease(country, release, digest, Coverage.of(data), codec.encode_dataset(data), encoded)


def pack_with_default_tables(country: str, release: str, data: Dataset) -> NewRelease:
    """The release with the `auto` period table of each sex."""
    digest, title = codec.digest(data), deciding_title(data)
    plans = [
        CorrectionPlan(country, release, digest, sex, AUTO, AUTO.options(), deciding_title=title)
        for sex in data.series
    ]
    return pack_release(country, release, data, digest, (plan.compute(data) for plan in plans))


def is_stored(backend: Backend, country: str, release: str, data: Dataset, digest: str) -> bool:
    """Whether this data is already there under this name; other data there is a conflict."""
    stored = backend.store.find_release(country, release)
    if stored is None or stored.data_sha256 == digest:
        return stored is not None
    payload = backend.store.release_payload(stored.id)
    if payload is None:
        return False
    same_files = _file_digests(codec.decode_dataset(payload)) == _file_digests(data)
    if same_files and stored.data_sha256 == codec.digest(_before_its_title_was_known(data)):
        return True
    why = " The files are the same, but other options or another version read them otherwise."
    raise Conflict(
        "release_taken",
        f"{country} release {release!r} already holds other data, and a release never changes."
        f"{why if same_files else ''} Use a new release name, or delete that release first.",
    )


def _before_its_title_was_known(data: Dataset) -> Dataset:
    """Earlier versions took no `corrected_from` from an HMD title that lacks its comma."""
    is_from_title = data.corrected_from == FIRST_CORRECTED_COHORT.get(data.title or "")
    return replace(data, corrected_from=None) if is_from_title else data


def _file_digests(data: Dataset) -> set[str]:
    return {about["sha256"] for about in data.inputs.values()}


def store_release(backend: Backend, new: NewRelease) -> bool:
    """True if this call stored it, False if the same data was there."""
    while not backend.store.add_release(new):
        if is_stored(backend, new.country, new.release, codec.decode_dataset(new.payload), new.data_sha256):
            _add_results(backend, new)
            return False
    return True


def _add_results(backend: Backend, new: NewRelease) -> None:
    """Another caller stored the release first, perhaps with other results, and these ids must work too."""
    if (
        stored := backend.store.find_release(new.country, new.release)
    ) and stored.data_sha256 == new.data_sha256:
        for key, payload in new.results.items():
            backend.store.add_result(key, stored.id, payload, short_timeout=False)


def delete_release(backend: Backend, country: str, release: str) -> None:
    backend.store.delete_release(find_release(backend, country, release).id)


def list_countries(backend: Backend, paging: Paging) -> Page:
    return _page(backend.store.countries(paging.after, paging.limit + 1), paging, lambda last: last.country)


def list_releases(backend: Backend, country: str, paging: Paging) -> Page:
    find_release(backend, country, None)
    after = paging.after
    if after is not None and not (after.isdecimal() and int(after) <= _LARGEST_ID):
        raise BadInput("bad_option", "Option after must be the `next` of the page before.")
    found = backend.store.releases(country, None if after is None else int(after), paging.limit + 1)
    return _page(found, paging, lambda last: str(last.id))


def _page(found: list[StoredRelease], paging: Paging, cursor: Callable[[StoredRelease], str]) -> Page:
    """`found` holds one item more than the page if there is another page."""
    items = found[: paging.limit]
    return Page(items=list[Release](items), next=cursor(items[-1]) if len(found) > len(items) else None)
