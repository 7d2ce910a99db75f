"""The births of uploaded or stored data, as they were read."""

from collections.abc import Sequence

import numpy as np

from app.formats.readers import read_births
from app.schemas.births import BirthsDocument
from app.schemas.requests import DataRequest, NamedData
from app.services.births import Births, birthdays
from app.services.lexis import Notice
from app.workflows.backend import Backend
from app.workflows.mortality_data import Sources, open_data


def show_births(backend: Backend, request: NamedData, sources: Sources) -> BirthsDocument:
    if set(sources) == {"births"} and request.country is None and request.release is None:
        return births_document(*read_births(sources["births"], request.read_options(), backend.settings))
    whole = DataRequest(**request.model_dump(exclude_unset=True))
    dataset = open_data(backend, whole, sources).dataset
    return births_document(dataset.births, dataset.warnings)


def births_document(births: Births | None, warnings: Sequence[Notice] = ()) -> BirthsDocument:
    if births is None:
        return BirthsDocument(years=[], births=[], quarterly=[], mean_birthday=[], warnings=list(warnings))
    born = birthdays(births, births.years)
    return BirthsDocument.model_validate(
        {
            "years": births.years.tolist(),
            "births": births.months,
            "quarterly": births.quarterly.tolist(),
            "mean_birthday": np.where(born.counted, born.mean, np.nan),
            "warnings": list(warnings),
        }
    )
