"""The data that a request is about, uploaded or stored, and its corrected tables."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from copy import copy
from functools import cached_property
from typing import Any, Self

from app.errors import BadInput, NotFound
from app.formats.readers import Source, read_dataset
from app.limits import Limits
from app.schemas.corrections import Result
from app.schemas.requests import DataRequest, Selection
from app.services.correction.registry import METHODS
from app.services.correction.table import CorrectedTable
from app.services.lexis import Dataset, Notice, Sex, Shape, choose_sex
from app.store import codec
from app.workflows.backend import Backend
from app.workflows.releases import find_release
from app.workflows.results import Recipe

Sources = Mapping[str, Source]


class Subject(ABC):
    """`sex` is the one asked for, or the default; `sexes` are all that the data holds."""

    country: str | None = None
    release: str | None = None
    data_sha256: str

    def __init__(self, backend: Backend, selection: Selection, sexes: Iterable[Sex]) -> None:
        self.limits: Limits = backend.settings
        self.selection = selection
        self.sexes = tuple(sexes)
        self.sex = choose_sex(selection.sex, self.sexes)
        self.method_options = selection.method_options()
        # Whether anything had to be computed.
        self.cached = True
        self._results: dict[str, Result] = {}

    @property
    @abstractmethod
    def dataset(self) -> Dataset: ...

    def recipe(self, sex: Sex | None = None, method: str | None = None, shape: Shape = "period") -> Recipe:
        """By default the request's sex and method; another method runs with its default options."""
        chosen = METHODS[method or self.selection.method]
        options = self.method_options if chosen.name == self.selection.method else chosen.options()
        return Recipe(self.country, self.release, self.data_sha256, sex or self.sex, chosen, options, shape)

    def result(self, recipe: Recipe) -> Result:
        if recipe.key not in self._results:
            self._results[recipe.key] = self._obtain(recipe)
        return self._results[recipe.key]

    def table(self, sex: Sex | None = None, method: str | None = None) -> CorrectedTable:
        """The whole period table; `.window(ages, years)` cuts it."""
        return self.result(self.recipe(sex, method)).table

    def uncorrected(self) -> Self:
        """The same data and sex under method `none`."""
        other = copy(self)
        other.selection = Selection(sex=self.sex, method="none")
        other.method_options = other.selection.method_options()
        return other

    def about(self, options: Mapping[str, Any], warnings: Iterable[Notice] = ()) -> dict[str, Any]:
        """The fields of `About` for an analysis, given its own resolved options and warnings."""
        result = self.result(self.recipe())
        correction = {name: value for name, value in result.options.items() if name != "shape"}
        return {
            "country": self.country,
            "release": self.release,
            "sex": self.sex,
            "method": self.selection.method,
            "options": {**correction, **options},
            "warnings": list(dict.fromkeys([*result.table.warnings, *warnings])),
            "provenance": result.provenance,
        }

    def _obtain(self, recipe: Recipe) -> Result:
        self.cached = False
        return recipe.compute(self.dataset)


class Uploaded(Subject):
    def __init__(self, backend: Backend, request: DataRequest, sources: Sources) -> None:
        request.method_options()
        self._dataset = read_dataset(sources, request.read_options(), backend.settings, request.country)
        self.country, self.release = request.country, request.release
        self.data_sha256 = codec.digest(self._dataset)
        super().__init__(backend, request, self._dataset.series)

    @property
    def dataset(self) -> Dataset:
        return self._dataset


class Stored(Subject):
    def __init__(self, backend: Backend, selection: Selection, country: str, release: str | None) -> None:
        self._backend = backend
        self._stored = stored = find_release(backend, country, release)
        self.country, self.release, self.data_sha256 = country, stored.release, stored.data_sha256
        super().__init__(backend, selection, stored.sexes)

    @cached_property
    def dataset(self) -> Dataset:
        payload = self._backend.store.release_payload(self._stored.id)
        if payload is None:
            raise NotFound("unknown_release", f"Release '{self.release}' has just been deleted.")
        return codec.decode_dataset(payload)

    def cache_key(self, recipe: Recipe) -> tuple[int, str]:
        return self._stored.id, recipe.key

    def look_up(self, recipe: Recipe) -> Result | None:
        """A result that needs no computing."""
        result = self._backend.recent.get(self.cache_key(recipe))
        if result is None and (payload := self._backend.store.result_payload(recipe.key)):
            result = codec.decode_result(payload)
            self._backend.recent.keep(self.cache_key(recipe), result)
        return result

    def _obtain(self, recipe: Recipe) -> Result:
        if found := self.look_up(recipe):
            return found
        result = super()._obtain(recipe)
        if not self._backend.store.add_result(recipe.key, self._stored.id, codec.encode_result(result)):
            # The first writer's copy is the one that this id stands for.
            return self.look_up(recipe) or result
        self._backend.recent.keep(self.cache_key(recipe), result)
        return result


def open_subject(backend: Backend, request: DataRequest, sources: Sources) -> Subject:
    """The request's tables, or else its stored country."""
    if not sources:
        return Stored(backend, request, stored_country(request), request.release)
    if request.country is not None or request.release is not None:
        raise BadInput(
            "data_named_twice",
            "Send tables or name a stored country, not both. To store tables, send them to "
            "POST /correct with both country and release.",
        )
    return Uploaded(backend, request, sources)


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
