"""What is stored, and how it is listed."""

from datetime import datetime

from pydantic import BaseModel, Field

from app.schemas.common import Options
from app.schemas.requests import CountryName, ReleaseName
from app.services.lexis import Dataset, Sex


class Range(BaseModel):
    first: int
    last: int


class Coverage(BaseModel):
    title: str | None = Field(description="The population's name, where a file gave one.")
    synthetic: bool
    sexes: list[Sex]
    ages: Range
    open_age: int | None
    years: Range
    births: Range | None = Field(description="The years that the births span.")
    holdings: list[str] = Field(description="The kinds of data there are, as `GET /methods` takes them.")

    @classmethod
    def of(cls, data: Dataset) -> "Coverage":
        grid, births = data.grid, data.births
        return cls(
            title=data.title,
            synthetic=data.synthetic,
            sexes=list(data.series),
            ages=Range(first=grid.age_span.first, last=grid.age_span.last),
            open_age=grid.open_age,
            years=Range(first=grid.year_span.first, last=grid.year_span.last),
            births=births and Range(first=births.first_year, last=int(births.years[-1])),
            holdings=sorted(data.holdings),
        )


class Release(BaseModel):
    country: str
    release: str
    stored_at: datetime
    data_sha256: str
    coverage: Coverage


class ReleaseNames(Options):
    country: CountryName
    release: ReleaseName


class Paging(Options):
    limit: int = Field(100, ge=1, le=1000, description="The most items on a page.")
    after: ReleaseName | None = Field(None, description="The `next` of the page before.")


class Page(BaseModel):
    items: list[Release]
    next: str | None = Field(description="Send this as `after` for the next page; null on the last.")
