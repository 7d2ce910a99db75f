"""The verbs, run in this process by the service's own workflows."""

from typing import NoReturn

from app.errors import BadInput
from app.schemas.catalogue import Catalogue, CatalogueRequest
from app.workflows.backend import Backend
from app.workflows.catalogue import catalogue
from app.workflows.operations import D
from mortcorr.calls import VerbCall
from mortcorr.origin import RememberingReader
from mortcorr.process import current_settings, on_one_thread
from mortcorr.verbs.correcting import CorrectingVerbs
from mortcorr.verbs.modelling import ModellingVerbs


class _BackendWithoutDatabase(Backend):
    def __init__(self, reader: RememberingReader) -> None:
        super().__init__(current_settings())
        self.inspect, self.read_dataset = reader.inspect, reader.read_dataset

    @property
    def store(self) -> NoReturn:
        raise BadInput(
            "no_database",
            "Stored countries are kept by a service, so call it: mortcorr.Client(url) has the same "
            "functions. Without one, give the tables themselves, or mortcorr.demo().",
        )


class Local(CorrectingVerbs, ModellingVerbs):
    def _answer(self, call: VerbCall[D]) -> D:
        if not call.uploads and "country" not in call.fields:
            raise BadInput(
                "no_data",
                "No data was given. Pass what mortcorr.read or mortcorr.demo returns, or the tables by name: "
                f"{', '.join(call.operation.tables)}.",
            )
        with on_one_thread():
            return call.operation.run(_BackendWithoutDatabase(call.reader), call.request, call.uploads)

    def _catalogue(self) -> Catalogue:
        return catalogue(CatalogueRequest())
