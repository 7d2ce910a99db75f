"""What `/census-shift` takes and returns."""

import datetime

from pydantic import Field

from app.schemas.common import Document, Vector
from app.schemas.requests import ReadRequest
from app.schemas.sheets import Sheet
from app.services.lexis import Notice, Sex

CENSUS_TABLES = ("census", "births")


class CensusRequest(ReadRequest):
    census_date: datetime.date = Field(description="The day at whose end people were counted: YYYY-MM-DD.")
    sex: Sex | None = Field(None, description="By default the total, or the only series there is.")
    allow_for_mortality: bool = Field(
        False, description="Thin each month's births by its people's survival to the census."
    )


class CensusShift(Document):
    """Lists go by `ages`. Deaths and migration between the two dates are not taken off: to allow for them,
    multiply an official mid-year figure that assumed even birthdays by `ratio`.
    """

    census_date: datetime.date
    sex: Sex
    allow_for_mortality: bool
    ages: list[int]
    open_age: int | None
    census: Vector
    population_even: Vector = Field(description="On 30 June, if birthdays were spread evenly.")
    population: Vector = Field(description="On 30 June, from the births.")
    ratio: Vector = Field(description="population / population_even.")
    source: list[str] = Field(description="`births`, or `none` where they do not cover the age.")
    warnings: list[Notice]

    def sheets(self) -> dict[str, Sheet]:
        columns = ("census", "population_even", "population", "ratio", "source")
        return {"population": {"age": self.ages, **{name: getattr(self, name) for name in columns}}}
