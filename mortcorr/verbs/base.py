"""What a verb needs from whatever runs it."""

from abc import ABC, abstractmethod
from typing import Any

from app.schemas.catalogue import Catalogue
from app.workflows.operations import D, Operation
from mortcorr.calls import DataLike, VerbCall, make_call


class Verbs(ABC):
    @abstractmethod
    def _answer(self, call: VerbCall[D]) -> D: ...

    @abstractmethod
    def _catalogue(self) -> Catalogue: ...

    def _run(self, operation: Operation[D], data: DataLike, keywords: dict[str, Any]) -> D:
        return self._answer(make_call(operation, data, keywords))
