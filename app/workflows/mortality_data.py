"""The data that a request is about, uploaded or stored, and its corrected tables."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping
from copy import copy
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Self, TypeVar

from app.cancellation import stop_if_abandoned
from app.errors import BadInput, NotFound
from app.formats.readers import TableInput
from app.limits import Limits
from app.schemas.common import About
from app.schemas.corrections import WholeCorrection
from app.schemas.requests import DataRequest, Selection
from app.services.correction.registry import METHODS
from app.services.correction.table import CorrectedTable
from app.services.lexis import Dataset, Notice, Sex, Shape, choose_sex, per_dataset
from app.services.notices import bearing_on
from app.services.scopes import Scope
from app.store import codec
from app.workflows.backend import Backend, NotComputedYet
from app.workflows.keeping import KeptResults, StoredForm
from app.workflows.releases import find_release
from app.workflows.results import CorrectionPlan, deciding_title
from app.workflows.scopes import scope_analysed

Sources = Mapping[str, TableInput]
T = TypeVar("T")
A = TypeVar("A", bound=About)

_BYTES_OF_AN_ENTRY = 500
_digest = per_dataset(codec.digest)


def _bytes_held(result: WholeCorrection) -> int:
    overhead = 16_000
    return overhead + result.table.deaths.nbytes * (3 + len(result.table.cells))


_CORRECTION = StoredForm(codec.encode_result, codec.decode_result, _bytes_held)


@dataclass
class _RequestState:
    """Shared by all the data of one request. `computing` counts the results now being computed."""

    results: dict[str, Any] = field(default_factory=dict)
    not_kept: list[Notice] = field(default_factory=list)
    computing: int = 0


class MortalityData(ABC):
    """`sex` is the one asked for, or the default; `sexes` are all that the data holds."""

    country: str | None = None
    release: str | None = None
    data_sha256: str

    def __init__(self, backend: Backend, selection: Selection, sexes: Iterable[Sex]) -> None:
        self._backend = backend
        self.limits: Limits = backend.settings
        self.selection = selection
        self.sexes = tuple(sexes)
        self.sex = choose_sex(selection.sex, self.sexes)
        self.method_options = selection.method_options()
        # Whether anything had to be computed.
        self.cached = True
        self._request = _RequestState()

    @property
    @abstractmethod
    def dataset(self) -> Dataset: ...

    @cached_property
    def _deciding_title(self) -> str | None:
        return deciding_title(self.dataset)

    def plan(
        self, sex: Sex | None = None, method: str | None = None, shape: Shape = "period"
    ) -> CorrectionPlan:
        """By default the request's sex and method; another method runs with its default options."""
        chosen = METHODS[method or self.selection.method]
        options = self.method_options if chosen.name == self.selection.method else chosen.options()
        names = self.country, self.release, self.data_sha256
        return CorrectionPlan(*names, sex or self.sex, chosen, options, shape, self._deciding_title)

    def result(self, plan: CorrectionPlan) -> WholeCorrection:
        return self.get_or_compute(plan.key, _CORRECTION, lambda: plan.compute(self.dataset))

    def get_or_compute(self, key: str, form: StoredForm[T], compute: Callable[[], T]) -> T:
        """The result of this key: found, or else computed and, for stored data, kept.

        The key has at most 32 characters, and follows from the release and all that decides the numbers.
        """
        results: dict[str, T] = self._request.results
        if key not in results:
            found = self.find(key, form)
            results[key] = self._keep(key, form, self._compute(compute)) if found is None else found
        return results[key]

    def find(self, key: str, form: StoredForm[T]) -> T | None:
        """A result that was kept, and so needs no computing."""
        return None

    @property
    def keeping_warnings(self) -> list[Notice]:
        """`not_kept`, if this request could not keep something. A result being computed never sees it."""
        return [] if self._request.computing else self._request.not_kept[-1:]

    def with_keeping_warnings(self, answer: A) -> A:
        """For an answer whose warnings were kept with its result, and so did not come from `about`."""
        warnings = list(dict.fromkeys([*answer.warnings, *self.keeping_warnings]))
        return answer.model_copy(update={"warnings": warnings})

    def table(self, sex: Sex | None = None, method: str | None = None) -> CorrectedTable:
        """The whole period table; `.window(ages, years)` cuts it."""
        return self.result(self.plan(sex, method)).table

    def uncorrected(self) -> Self:
        """The same data and sex under method `none`."""
        other = copy(self)
        other.selection = Selection(sex=self.sex, method="none")
        other.method_options = other.selection.method_options()
        return other

    def other_country(self, country: str, release: str | None = None) -> "StoredData":
        """A stored country, by default its latest release, under this sex, method and method options."""
        other = StoredData(
            self._backend, self.selection.model_copy(update={"sex": self.sex}), country, release
        )
        other._request = self._request
        return other

    def about(
        self, options: Mapping[str, Any], warnings: Iterable[Notice] = (), scope: Scope | None = None
    ) -> dict[str, Any]:
        """The fields of `About` for an analysis, given its own resolved options and warnings.

        `scope` is the part of the data that it rests on: by default the window that `options` name.
        """
        result = self.result(self.plan())
        every = dict.fromkeys([*result.table.warnings, *warnings, *self.keeping_warnings])
        correction = {name: value for name, value in result.options.items() if name != "shape"}
        return {
            "country": self.country,
            "release": self.release,
            "sex": self.sex,
            "method": self.selection.method,
            "options": {**correction, **options},
            "warnings": bearing_on(every, scope or scope_analysed(result.table.grid, options)),
            "provenance": result.provenance,
            "checks": result.table.checks,
        }

    def _compute(self, compute: Callable[[], T]) -> T:
        if not self._backend.may_compute:
            raise NotComputedYet
        stop_if_abandoned()
        self.cached = False
        self._request.computing += 1
        try:
            return compute()
        finally:
            self._request.computing -= 1

    def _keep(self, key: str, form: StoredForm[T], result: T) -> T:
        return result


class UploadedData(MortalityData):
    def __init__(self, backend: Backend, request: DataRequest, sources: Sources) -> None:
        request.method_options()
        self._dataset = backend.read_dataset(
            sources, request.read_options(), backend.settings, request.country
        )
        self.country, self.release = request.country, request.release
        self.data_sha256 = _digest(self._dataset)
        super().__init__(backend, request, self._dataset.series)

    @property
    def dataset(self) -> Dataset:
        return self._dataset


class StoredData(MortalityData):
    def __init__(self, backend: Backend, selection: Selection, country: str, release: str | None) -> None:
        self._stored = stored = find_release(backend, country, release)
        self._kept = KeptResults(backend, stored.id)
        self.country, self.release, self.data_sha256 = country, stored.release, stored.data_sha256
        super().__init__(backend, selection, stored.sexes)

    @cached_property
    def dataset(self) -> Dataset:
        payload = self._backend.store.release_payload(self._stored.id)
        if payload is None:
            raise NotFound("unknown_release", f"Release '{self.release}' has just been deleted.")
        return codec.decode_dataset(payload)

    def cache_key(self, plan: CorrectionPlan) -> tuple[int, str]:
        return self._stored.id, plan.key

    @cached_property
    def _deciding_title(self) -> str | None:
        """Every request asks this, so the data is opened for it seldom, and once in a process."""
        title = self._stored.title
        if title is None or "exposures" not in self._stored.holdings:
            return None
        cache, key = self._backend.result_cache, (self._stored.id, "title decides")
        if (decides := cache.get(key)) is None:
            decides = deciding_title(self.dataset) is not None
            cache.keep(key, decides, _BYTES_OF_AN_ENTRY)
        return title if decides else None

    def find(self, key: str, form: StoredForm[T]) -> T | None:
        return self._kept.find(key, form)

    def _keep(self, key: str, form: StoredForm[T], result: T) -> T:
        result, warning = self._kept.keep(key, form, result)
        if warning is not None:
            self._request.not_kept.append(warning)
        return result


def open_data(backend: Backend, request: DataRequest, sources: Sources) -> MortalityData:
    """The request's tables, or else its stored country."""
    if not sources:
        return StoredData(backend, request, stored_country(request), request.release)
    if request.country is not None or request.release is not None:
        raise BadInput(
            "data_named_twice",
            "Send tables or name a stored country, not both. To store tables, send them to "
            "POST /correct with both country and release.",
        )
    return UploadedData(backend, request, sources)


def stored_country(request: DataRequest) -> str:
    """The country named by a request that has no tables."""
    if request.country is None:
        raise BadInput(
            "no_data", "Send deaths with population or exposures (or an archive), or name a stored country."
        )
    if given := request.read_options().model_dump(exclude_unset=True):
        raise BadInput(
            "option_not_applicable",
            f"{', '.join(given)} says how to read uploaded tables; a stored release has been read already.",
        )
    return request.country
