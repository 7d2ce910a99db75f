"""`convexity`: the convexity adjustment ratio for mid-year populations (Cairns et al. 2016, 2.2.4)."""

from app.services.births import Births
from app.services.correction.method import Estimate, Method, MethodOptions
from app.services.correction.ratio import from_birth_indicators, infants
from app.services.lexis import Dataset, Floats, Integers, Sex, quotient

_END_OF_JUNE = 6


def convexity_ratios(births: Births, cohorts: Integers) -> Floats:
    """Exposure at age 0 over the mid-year population; NaN unless the year and the one before have births."""
    rolling, integral = infants(births, cohorts)
    return quotient(integral, rolling[:, _END_OF_JUNE])


def _convexity(data: Dataset, sex: Sex, _options: MethodOptions) -> Estimate:
    assert data.births is not None
    return from_birth_indicators(data, sex, convexity_ratios(data.births, data.grid.cohorts))


CONVEXITY = Method(
    name="convexity",
    version=1,
    summary="Scales each diagonal of a mid-year population by its exposure at age 0 over its mid-year count.",
    reference="Cairns, Blake, Dowd and Kessler (2016), section 2.2.4",
    estimate=_convexity,
    needs=("mid-year population", "births"),
)
