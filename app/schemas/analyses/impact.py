"""What `/impact` takes and returns."""

from pydantic import BaseModel, Field

from app.schemas.analyses.options import ForecastModelName, GroupMember, ModelNames, SimulationFields
from app.schemas.common import About, Number, Vector
from app.schemas.requests import DataRequest
from app.schemas.sheets import Sheet, records_sheet
from app.services.forecasting.basis import Assumptions
from app.services.models.registry import RANKED_BY_DEFAULT


class ImpactRequest(DataRequest, SimulationFields):
    model: ForecastModelName = Field("apc", description="The model that prices the annuities.")
    models: ModelNames = Field(
        list(RANKED_BY_DEFAULT),
        description="The models to rank by BIC, all under one link: by default log.",
    )
    interest: float = Field(0.02, ge=-0.2, le=1, description="The yearly rate of interest: 0.02 is 2%.")
    exposure_draws: int = Field(
        0,
        ge=0,
        description="With method=bayesian: refits to exposures from its posterior, for `present_values`.",
    )


class Annuity(BaseModel):
    """One a year in arrears, for someone exactly `age` on 1 January of `valuation_year`."""

    age: int
    cohort: int = Field(description="The diagonal that they follow: valuation_year - age.")
    raw: Number
    corrected: Number
    change: Number = Field(description="corrected / raw - 1.")
    sd: Number = Field(description="Of the corrected value over simulated futures.")
    life_expectancy_raw: Number = Field(description="Along the cohort.")
    life_expectancy_corrected: Number
    cohort_projected: bool = Field(
        description="Whether the cohort is too young to have been fitted, so that its change comes "
        "from the projection of older cohorts."
    )


class PresentValue(BaseModel):
    """An annuity's random present value, as in Table 2 of Cairns et al. (2016)."""

    age: int
    cohort: int
    mean_raw: Number = Field(description="Over simulated futures.")
    sd_raw: Number
    mean_corrected: Number = Field(description="Over simulated futures and drawn exposures.")
    sd_corrected: Number
    change: Number = Field(description="mean_corrected / mean_raw - 1.")
    sd_exposures: Number = Field(description="Of the central value over the drawn exposures alone.")


class Paired(BaseModel):
    raw: Vector
    corrected: Vector

    def columns(self) -> Sheet:
        return {"raw": self.raw, "corrected": self.corrected}


class PeriodExpectancies(Paired):
    """From each year's life table; by `years`."""

    age: int


class Volatilities(Paired):
    """The standard deviation of yearly improvements; by `ages`."""

    mean_raw: Number
    mean_corrected: Number


class CohortTerms(Paired):
    """The model's gc; by `cohorts`."""

    cohorts: list[int]


class Ranked(BaseModel):
    """Rank 1 has the lowest BIC."""

    model: str
    npar: int
    bic_raw: Number
    bic_corrected: Number
    rank_raw: int
    rank_corrected: int
    converged_raw: bool
    converged_corrected: bool


class Impact(About):
    """The same analysis on the raw and on the corrected exposures."""

    model: str
    converged: bool = Field(description="Whether `model` converged on both.")
    interest: float
    valuation_year: int
    ages: list[int]
    years: list[int]
    annuities: list[Annuity]
    closing: str = Field(description="What is assumed above the last age.")
    life_expectancy: PeriodExpectancies
    improvement_volatility: Volatilities
    cohort_terms: CohortTerms | None = Field(description="Null for a model without one.")
    model_ranking: list[Ranked] = Field(description="Best first, on the corrected data.")
    present_values: list[PresentValue] | None = Field(None, description="With `exposure_draws`.")
    group: list[GroupMember] | None = Field(None, description="li-lee: the populations that were pooled.")
    basis: Assumptions | None = Field(None, description="auto: what was assumed, in numbers and words.")

    def sheets(self) -> dict[str, Sheet]:
        sheets = {
            "annuities": records_sheet(Annuity, self.annuities),
            "life_expectancy": {"year": self.years, **self.life_expectancy.columns()},
            "improvement_volatility": {"age": self.ages, **self.improvement_volatility.columns()},
            "model_ranking": records_sheet(Ranked, self.model_ranking),
        }
        if self.cohort_terms is not None:
            sheets["cohort_terms"] = {"cohort": self.cohort_terms.cohorts, **self.cohort_terms.columns()}
        if self.present_values is not None:
            sheets["present_values"] = records_sheet(PresentValue, self.present_values)
        return sheets
