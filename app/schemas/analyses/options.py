"""The options that every analysis with a model shares."""

from typing import TYPE_CHECKING, Annotated, Literal, Self

from pydantic import AfterValidator, BaseModel, Field, model_validator

from app.schemas.analyses.years import LastYearsOrRange, YearList, YearWeights
from app.schemas.common import CommaSeparated, Options
from app.services.forecasting.classical.extrapolation import TrendOptions
from app.services.models.fit import FitOptions
from app.services.models.links import LinkName
from app.services.models.registry import AUTO_MODEL, MODELS, Trend

if TYPE_CHECKING:
    ModelName = str
    ForecastModelName = str
else:
    ModelName = Literal[tuple(MODELS)]
    ForecastModelName = Literal[(*MODELS, AUTO_MODEL)]

SEXES_GROUP = "sexes"
MOST_GROUP_MEMBERS = 20


def _at_most_two_differences(order: list[int]) -> list[int]:
    if order[1] > 2:
        raise ValueError("the middle number, d, is 0, 1 or 2")
    return order


def _probabilities(levels: list[float]) -> list[float]:
    if not all(0 < level < 1 for level in levels):
        raise ValueError("each is a probability between 0 and 1; for a 95% interval write 0.025,0.975")
    return sorted(set(levels))


def _without_repeats(names: list[str]) -> list[str]:
    return list(dict.fromkeys(names))


ModelNames = Annotated[
    list[ModelName],
    Field(min_length=1, max_length=len(MODELS)),
    CommaSeparated,
    AfterValidator(_without_repeats),
]
ForecastModelNames = Annotated[
    list[ForecastModelName],
    Field(min_length=1, max_length=len(MODELS) + 1),
    CommaSeparated,
    AfterValidator(_without_repeats),
]
GroupNames = Annotated[
    list[Annotated[str, Field(min_length=1, max_length=201)]],
    Field(min_length=1, max_length=MOST_GROUP_MEMBERS),
    CommaSeparated,
    AfterValidator(_without_repeats),
]
ArimaOrder = Annotated[
    list[Annotated[int, Field(ge=0, le=3)]],
    Field(min_length=3, max_length=3),
    CommaSeparated,
    AfterValidator(_at_most_two_differences),
]
Levels = Annotated[
    list[Annotated[float, Field(json_schema_extra={"exclusiveMinimum": 0, "exclusiveMaximum": 1})]],
    Field(min_length=1, max_length=21),
    CommaSeparated,
    AfterValidator(_probabilities),
]
Seed = Annotated[int, Field(ge=0, lt=2**53, description="The same seed gives the same numbers.")]
Age = Annotated[int, Field(ge=0, le=9999)]
Year = Annotated[int, Field(ge=0, le=9999)]


class GroupMember(BaseModel):
    """One of the populations that li-lee pools. All are corrected by the same method."""

    country: str | None = Field(description="Null for uploaded tables.")
    release: str | None
    sex: str
    data_sha256: str


class FitFields(Options):
    link: LinkName | None = Field(
        None,
        description="log: Poisson deaths on central exposures. logit: binomial deaths on initial exposures. "
        "By default logit for cbd and m7, else log.",
    )
    clip: int = Field(
        FitOptions.clip, ge=0, le=1000, description="The first and last so many cohorts get no weight."
    )
    cohort_trend: bool = Field(
        FitOptions.cohort_trend,
        description="rh: false forbids a linear trend in the cohort term (Hunt and Villegas 2015).",
    )
    adjust: Literal["none", "deaths"] = Field(
        FitOptions.adjust, description="lc-svd, lcs: `deaths` moves each kt to match its year's total deaths."
    )
    components: int = Field(FitOptions.components, ge=1, le=10, description="fdm: principal components.")
    robust: bool = Field(FitOptions.robust, description="fdm: leave outlying years out of the components.")
    monotone_from: Age = Field(
        FitOptions.monotone_from, description="lcs, fdm: smoothed rates never fall from this age on."
    )
    exclude_years: YearList | None = Field(
        None,
        description="Years that get no weight in the fit or the forecast: 2020-2022, or 1918,1940-1945, "
        "or a list.",
    )
    group: GroupNames | None = Field(
        None,
        description="li-lee: the stored countries that share a trend with this one, each as COUNTRY or "
        "COUNTRY/RELEASE; or `sexes`, the default, for this population's females and males.",
    )


class TrendFields(FitFields):
    trend: Trend | None = Field(
        None, description="How period terms go on. By default arima for fdm, else random-walk (with drift)."
    )
    trend_order: ArimaOrder | None = Field(
        None, description="p,d,q of trend=arima; by default chosen by KPSS and AICc."
    )
    cohort_order: ArimaOrder = Field(
        list(TrendOptions.cohort_order), description="p,d,q of the cohort term's ARIMA, with a constant."
    )
    jump_off: Literal["fitted", "observed"] = Field(
        TrendOptions.jump_off, description="Which rates of the last year the forecast starts from."
    )
    drift_years: LastYearsOrRange | None = Field(
        None,
        description="The years from which the period terms' drift and volatility are estimated: the last "
        "so many that were fitted, such as 20, or a range, such as 1990-2019. By default the whole window.",
    )
    year_weights: YearWeights | None = Field(
        None,
        description='auto: weights from 0 to 1, as {"2020": 0, "2022": 0.25} or 2020-2021:0,2022:0.25. In '
        "the years named they overrule the search for shock years.",
    )

    @model_validator(mode="after")
    def _weighs_no_excluded_year(self) -> Self:
        weights = self.year_weights or {}
        if both := [year for year in self.exclude_years or () if weights.get(year)]:
            raise ValueError(f"{both[0]} is in exclude_years and has a weight in year_weights; choose one")
        return self


class SimulationFields(TrendFields):
    paths: int = Field(1000, ge=1, description="Simulated futures; MORTCORR_MAX_PATHS sets the ceiling.")
    seed: Seed = 0
    drift_uncertainty: bool = Field(
        TrendOptions.drift_uncertainty,
        description="Let each path draw its own drift from its standard error.",
    )
