"""What a verb needs from whatever runs it."""

from abc import ABC, abstractmethod
from typing import Any, TypeVar

from app.schemas.catalogue import Catalogue
from mortcorr.calls import Call, DataLike, make_call
from mortcorr.routes import Answer, Route

D = TypeVar("D")


class Verbs(ABC):
    @abstractmethod
    def _answer(self, call: Call[D]) -> Answer[D]: ...

    @abstractmethod
    def _catalogue(self) -> Catalogue: ...

    def _run(self, route: Route[D], data: DataLike, keywords: dict[str, Any]) -> Answer[D]:
        return self._answer(make_call(route, data, keywords))
