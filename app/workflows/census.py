"""Moves an uploaded census to the middle of its year."""

from app.errors import BadInput
from app.formats.readers import read_census_and_births
from app.schemas.census import CENSUS_TABLES, CensusRequest, CensusShift
from app.services.census import shift_to_mid_year
from app.services.lexis import choose_sex, quotient
from app.workflows.backend import Backend
from app.workflows.mortality_data import Sources


def shift_census(backend: Backend, request: CensusRequest, sources: Sources) -> CensusShift:
    if missing := [table for table in CENSUS_TABLES if table not in sources]:
        raise BadInput(
            "table_missing",
            f"The {' and '.join(missing)} table is missing: send census (age, population) and births.",
        )
    census, births, notices = read_census_and_births(
        sources["census"], sources["births"], request, backend.settings
    )
    sex = choose_sex(request.sex, tuple(census.series))
    counted = census.series[sex]
    shifted = shift_to_mid_year(
        counted, census.ages, census.open_age, request.census_date, births, request.allow_for_mortality
    )
    # The shift needs months, not whole years, and says itself which ages lack them.
    of_reading = [notice for notice in notices if notice.code != "births_incomplete"]
    return CensusShift.model_validate(
        {
            "census_date": request.census_date,
            "sex": sex,
            "allow_for_mortality": request.allow_for_mortality,
            "ages": census.ages.values().tolist(),
            "open_age": census.open_age,
            "census": counted,
            "population_even": shifted.even,
            "population": shifted.population,
            "ratio": quotient(shifted.population, shifted.even),
            "source": shifted.sources.tolist(),
            "warnings": [*of_reading, *shifted.warnings],
        }
    )
