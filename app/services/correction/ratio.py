"""`ratio`: one factor a cohort, from its births and the year before's (Boumezoued 2016, section 3.3)."""

import numpy as np

from app.services.births import Births
from app.services.correction.contradiction import judge_births
from app.services.correction.coverage import uncorrected_notices
from app.services.correction.exposures import raw_exposure
from app.services.correction.method import Estimate, Method, MethodOptions
from app.services.lexis import Dataset, Floats, Integers, Sex, quotient

# The paper's list of weights has a 9 where 8 is meant; these are Simpson's.
_MONTHLY_WEIGHTS = np.array([1, 4, 2, 4, 2, 4, 2, 4, 2, 4, 2, 4, 1]) / 36
_QUARTERLY_WEIGHTS = np.array([1, 0, 0, 4, 0, 0, 2, 0, 0, 4, 0, 0, 1]) / 12


def infants(births: Births, cohorts: Integers) -> tuple[Floats, Floats]:
    """People aged 0 during each year of birth, if none died.

    Returns their number at the 13 month boundaries, `[cohort, 13]`, and its integral by Simpson's rule.
    """
    months = np.hstack([np.zeros((len(cohorts), 1)), births.of(cohorts - 1), births.of(cohorts)])
    born = np.cumsum(months, axis=1)
    rolling = born[:, 12:] - born[:, :13]
    quarterly_years = births.years[births.quarterly]
    by_quarter = np.isin(cohorts, quarterly_years) | np.isin(cohorts - 1, quarterly_years)
    return rolling, np.where(by_quarter, rolling @ _QUARTERLY_WEIGHTS, rolling @ _MONTHLY_WEIGHTS)


def ratio_indicators(births: Births, cohorts: Integers) -> Floats:
    """NaN for a cohort unless both its year and the year before have births."""
    rolling, integral = infants(births, cohorts)
    return quotient(integral, (rolling[:, 0] + rolling[:, -1]) / 2)


def scaled_by_cohort(data: Dataset, sex: Sex, indicators: Floats) -> Floats:
    """The raw exposure times each diagonal's indicator; a NaN indicator, or the open group, is left alone."""
    factors = data.grid.spread(np.nan_to_num(indicators, nan=1.0))
    factors[data.grid.single_ages.stop :] = 1.0
    scaled: Floats = raw_exposure(data, sex) * factors
    return scaled


def from_birth_indicators(data: Dataset, sex: Sex, indicators: Floats) -> Estimate:
    counted = np.isfinite(indicators)
    return Estimate(
        scaled_by_cohort(data, sex, indicators),
        np.where(counted, "births", "none"),
        warnings=judge_births(data).notices_used() + uncorrected_notices(data.grid, counted),
        details=judge_births(data).of_sent_births().details(set_aside=False),
    )


def _ratio(data: Dataset, sex: Sex, _options: MethodOptions) -> Estimate:
    assert data.births is not None
    return from_birth_indicators(data, sex, ratio_indicators(data.births, data.grid.cohorts))


RATIO = Method(
    name="ratio",
    version=1,
    summary="Scales each diagonal by its true exposure at age 0 over the one that even birthdays give.",
    reference="Boumezoued (2016), section 3.3",
    estimate=_ratio,
    needs=("births",),
    corrects_twice=True,
    suits_mid_year=False,
)
