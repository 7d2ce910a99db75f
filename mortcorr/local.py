"""The verbs, run in this process by the service's own workflows."""

from typing import NoReturn

from threadpoolctl import threadpool_limits

from app.errors import BadInput
from app.schemas.catalogue import Catalogue, CatalogueRequest
from app.settings import load_settings
from app.workflows.backend import Backend
from app.workflows.catalogue import catalogue
from app.workflows.operations import D
from mortcorr.calls import Call
from mortcorr.verbs.correcting import CorrectingVerbs
from mortcorr.verbs.modelling import ModellingVerbs


class _BackendWithoutDatabase(Backend):
    @property
    def store(self) -> NoReturn:
        raise BadInput(
            "no_database",
            "Stored countries are kept by a service, so call it: mortcorr.Client(url) has the same "
            "functions. Without one, give the tables themselves, or mortcorr.demo().",
        )


class Local(CorrectingVerbs, ModellingVerbs):
    def _answer(self, call: Call[D]) -> D:
        if not call.uploads and "country" not in call.fields:
            raise BadInput(
                "no_data",
                "No data was given. Pass what mortcorr.read or mortcorr.demo returns, or the tables by name: "
                f"{', '.join(call.operation.tables)}.",
            )
        # The matrices are small, so more threads only slow them, and may change their last digits.
        with threadpool_limits(1):
            return call.operation.run(_BackendWithoutDatabase(load_settings()), call.request, call.uploads)

    def _catalogue(self) -> Catalogue:
        return catalogue(CatalogueRequest())
