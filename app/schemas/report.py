"""What `/report` takes and returns: everything that the page draws."""

from typing import Annotated, Generic, Literal, TypeVar

from pydantic import BaseModel, Field

from app.schemas.analyses.diagnose import Diagnosis
from app.schemas.analyses.fit import ModelFit
from app.schemas.analyses.forecast import Forecast
from app.schemas.analyses.impact import Impact
from app.schemas.analyses.options import ModelName
from app.schemas.births import BirthsDocument
from app.schemas.common import About, CommaSeparated
from app.schemas.corrections import Cohort
from app.schemas.releases import Coverage
from app.schemas.requests import DataRequest

T = TypeVar("T")

Section = Literal["diagnostics", "models"]


class ReportRequest(DataRequest):
    model: ModelName = Field(
        "lc",
        description="For residuals and the forecast; for annuities too if it has a cohort term, else apc is.",
    )
    interest: float = Field(0.02, ge=-0.2, le=1, description="The annuities' rate of interest: 0.02 is 2%.")
    sections: Annotated[list[Section], Field(min_length=1), CommaSeparated] = Field(
        ["diagnostics", "models"], description="Which analyses to run."
    )


class Compared(BaseModel, Generic[T]):
    raw: T
    corrected: T


class Report(About):
    """Each analysis is the answer of its own route to the `options` that it echoes."""

    coverage: Coverage
    cohorts: list[Cohort] = Field(description="Those of the window.")
    births: BirthsDocument
    diagnosis: Compared[Diagnosis] | None = None
    fit: Compared[ModelFit] | None = None
    forecast: Compared[Forecast] | None = None
    impact: Impact | None = None
    omitted: dict[str, str] = Field(description="Analyses that the data does not allow, with the reason.")
