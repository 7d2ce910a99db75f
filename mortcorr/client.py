"""The verbs over HTTP, and what only a service can do: keep releases and results."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, Self, cast
from urllib.parse import quote

import httpx
import pandas as pd

from app.errors import BadInput
from app.schemas import revisions
from app.schemas.catalogue import Catalogue
from app.schemas.corrections import ALL_FIELDS, Correction, ResultRequest
from app.schemas.projections import ProjectionDocument
from app.schemas.releases import Page, Release, ReleaseNames
from app.schemas.requests import NamedData, parse_request
from app.services.correction.table import CORE_FIELDS, UNCERTAINTY_FIELDS
from app.workflows import operations
from app.workflows.corrections import with_fields
from app.workflows.operations import D
from mortcorr.calls import METHOD_OPTIONS, DataLike, VerbCall, make_call
from mortcorr.connection import USUAL_RETRIES, Connection
from mortcorr.documents import as_text, correction_from
from mortcorr.options import plain_options
from mortcorr.origin import DataOrigin
from mortcorr.results.analyses import Revisions
from mortcorr.results.pricing import Projection
from mortcorr.results.table import Table
from mortcorr.verbs.correcting import CorrectingVerbs
from mortcorr.verbs.modelling import ModellingVerbs

_NAMING_A_CORRECTION = {*NamedData.model_fields, "sex", "method", *METHOD_OPTIONS}
_RELEASE_COLUMNS = [
    "country",
    "release",
    "stored_at",
    "title",
    "sexes",
    "ages",
    "years",
    "births",
    "data_sha256",
]


class Client(CorrectingVerbs, ModellingVerbs):
    """A mortcorr service, with the library's verbs, results and errors. Its verbs also take `country`.

    Parameters
    ----------
    url : The service's address, with its path prefix if it has one.
    key : An API key, if the service asks for one.
    timeout : How many seconds to wait for an answer.
    retries : How often to try again when the service is busy (429, 502, 503, 504) or cannot be reached. The
        wait doubles from half a second, so that by default it outlasts a restart of 15 seconds. A longer
        `Retry-After` is followed, unless it is over a minute.
    **settings : For `httpx.Client`, such as `verify`, `proxy` or `transport`.

    Examples
    --------
    >>> with mortcorr.Client("http://localhost:8000") as service:
    ...     service.correct(country="DEMO", sex="male", ages="60-89").rate.shape
    (30, 71)
    """

    def __init__(
        self,
        url: str,
        key: str | None = None,
        *,
        timeout: float = 300,
        retries: int = USUAL_RETRIES,
        **settings: Any,
    ) -> None:
        key = (key or "").strip()
        if not (key.isascii() and key.isprintable()):
            raise BadInput("bad_option", "The key must be one line of ASCII text.")
        self._http = httpx.Client(base_url=_address(url), timeout=timeout, **settings)
        self._service = Connection(self._http, {"Authorization": f"Bearer {key}"} if key else {}, retries)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_error: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"mortcorr.Client({self._service.address!r})"

    def close(self) -> None:
        """Closes the connections. Results that were fetched can still be plotted and saved."""
        self._http.close()

    def store(self, data: DataLike = None, *, country: str, release: str, **options: Any) -> Table:
        """Stores data as a release of a country, and returns its corrected table. It needs a write key.

        The same data again changes nothing, and other data under the same name is refused. `data` and
        `options` are those of `correct`.
        """
        names = _names(country, release)
        if not make_call(operations.correct(), data, options).uploads:
            raise BadInput("no_data", "There is nothing to store: give deaths with population or exposures.")
        return self.correct(data, country=names.country, release=names.release, **options)

    def countries(self) -> pd.DataFrame:
        """A row for each stored country, with what its latest release covers."""
        return self._listing("/countries")

    def releases(self, country: str) -> pd.DataFrame:
        """A row for each release of a country, the latest first."""
        return self._listing(f"{_country_path(country)}/releases")

    def delete(self, country: str, release: str) -> None:
        """Deletes a release and its results, whose ids then fetch nothing. It needs a write key."""
        name = quote(_names(country, release).release, safe="")
        self._service.send("DELETE", f"{_country_path(country)}/releases/{name}")

    def revisions(self, country: str, earlier: str, later: str | None = None, **options: Any) -> Revisions:
        """The relative changes from one release to another, by default the latest, by cell and by cohort.

        `options` are `sex`, `method`, `ages` and `years`, as for `correct`.
        """
        fields = plain_options({"from": earlier, "to": later, **options})
        parse_request(revisions.RevisionsRequest, fields)
        members = self._service.json("GET", f"{_country_path(country)}/revisions", params=as_text(fields))
        with self._expecting_a_document():
            names = {"earlier": members["from"], "later": members["to"]}
            return Revisions(revisions.Revisions.model_validate(members | names))

    def result(self, id: str, **window: Any) -> Table | Projection:
        """The stored correction or projection that had this `id`, exactly as it was first computed.

        `ages` and `years` ask for another part of the same table, and `strict` refuses one with a serious
        warning.
        """
        fields = plain_options(window)
        parse_request(ResultRequest, fields)
        if not str(id).isalnum():
            raise BadInput("bad_option", "An id is the letters and digits of a result's `id`.")

        def fetch(more: dict[str, Any]) -> Any:
            return self._service.json("GET", f"/results/{id}", params=as_text(fields | more))

        members = fetch({})
        with self._expecting_a_document():
            if "last_observed_year" in members:
                return Projection(ProjectionDocument.model_validate(members))
            whole = correction_from(
                _all_or_else(lambda: fetch({"fields": ALL_FIELDS}), lambda: _fetch_older(fetch))
            )
            correction = replace(with_fields(whole, members["options"]["fields"]), id=members["id"])
        about = correction.about
        options = {name: value for name, value in about.options.items() if name in _NAMING_A_CORRECTION}
        return Table(
            correction, DataOrigin({}, options | {"country": about.country, "release": about.release})
        )

    def _answer(self, call: VerbCall[D]) -> D:
        return cast(
            D, self._correction(call) if call.operation.answer is Correction else self._document(call)
        )

    def _document(self, call: VerbCall[Any]) -> Any:
        members = self._post(call, call.fields)
        with self._expecting_a_document():
            return call.operation.answer.model_validate(members)

    def _correction(self, call: VerbCall[Any]) -> Correction:
        """A Table holds every matrix, and `fields` only says which of them it writes."""
        asked = getattr(call.request, "fields", None)
        others = {name: value for name, value in call.fields.items() if name != "fields"}
        members = _all_or_else(
            lambda: self._post(call, others | {"fields": [*(asked or ()), ALL_FIELDS]}),
            lambda: self._post(call, others),
        )
        with self._expecting_a_document():
            return with_fields(correction_from(members), asked)

    def _catalogue(self) -> Catalogue:
        with self._expecting_a_document():
            return Catalogue.model_validate(self._service.json("GET", "/methods"))

    def _post(self, call: VerbCall[Any], fields: dict[str, Any]) -> Any:
        path = f"/{call.operation.name}"
        if not call.uploads:
            return self._service.json("POST", path, json=fields)
        files = {table: (upload.name, upload.content) for table, upload in call.uploads.items()}
        return self._service.json("POST", path, data=as_text(fields), files=files)

    def _listing(self, path: str) -> pd.DataFrame:
        releases: list[Release] = []
        after: dict[str, str] = {}
        while True:
            with self._expecting_a_document():
                page = Page.model_validate(self._service.json("GET", path, params=after))
            releases += page.items
            if page.next is None:
                return pd.DataFrame(map(_release_row, releases), columns=_RELEASE_COLUMNS)
            after = {"after": page.next}

    @contextmanager
    def _expecting_a_document(self) -> Iterator[None]:
        try:
            yield
        except (ValueError, KeyError, TypeError) as fault:
            raise self._service.unexpected(httpx.codes.OK) from fault


def _all_or_else(ask_for_all: Callable[[], Any], ask_otherwise: Callable[[], Any]) -> Any:
    """During an upgrade a call can reach a replica that does not know `fields=all`."""
    try:
        return ask_for_all()
    except BadInput as refusal:
        if not (refusal.code == "bad_option" and refusal.detail.startswith("Option fields cannot be")):
            raise
    return ask_otherwise()


def _fetch_older(fetch: Callable[[dict[str, Any]], Any]) -> Any:
    """An id has its own fields, so the rest must be named, and only some methods give an uncertainty."""
    try:
        return fetch({"fields": [*CORE_FIELDS, *UNCERTAINTY_FIELDS]})
    except BadInput as refusal:
        if refusal.code != "field_not_available":
            raise
    return fetch({"fields": list(CORE_FIELDS)})


def _address(url: str) -> httpx.URL:
    try:
        address = httpx.URL(url)
    except httpx.InvalidURL:
        address = httpx.URL()
    if address.scheme not in ("http", "https") or not address.host:
        raise BadInput("bad_option", "The service's address must be a URL such as http://localhost:8000.")
    return address


def _names(country: str, release: str) -> ReleaseNames:
    return parse_request(ReleaseNames, plain_options({"country": country, "release": release}))


def _country_path(country: str) -> str:
    return f"/countries/{quote(_names(country, 'any').country, safe='')}"


def _release_row(release: Release) -> dict[str, Any]:
    covered = release.coverage
    spans = {"ages": covered.ages, "years": covered.years, "births": covered.births}
    return {
        **release.model_dump(exclude={"coverage"}),
        "title": covered.title,
        "sexes": ", ".join(covered.sexes),
        **{name: span and f"{span.first}-{span.last}" for name, span in spans.items()},
    }
