from dataclasses import replace

import numpy as np
import pytest

from app.errors import BadInput
from app.services.births import Births, spread_quarters
from app.services.correction.auto import AUTO
from app.services.correction.convexity import CONVEXITY, convexity_ratios
from app.services.correction.ratio import RATIO
from app.services.correction.table import correct
from app.services.lexis import Counts
from tests.realdata import country

YEARS = np.array([1918, 1919])


def test_quarters():
    months = spread_quarters(YEARS, np.array([[10.0, 10, 10, 10], [10, 10, 20, 40]]))
    ratios = convexity_ratios(Births(1918, months, np.array([True, True])), YEARS)
    assert np.isnan(ratios[0])
    assert ratios[1] == pytest.approx((40 + 4 * 40 + 2 * 40 + 4 * 50 + 80) / 12 / 40)


def test_months():
    """Births double on 1 July, so the infants number 12 until then, and rise evenly to 18."""
    months = np.array([[1.0] * 12, [1.0] * 6 + [2.0] * 6])
    ratios = convexity_ratios(Births(1918, months, np.array([False, False])), YEARS)
    assert ratios[1] == pytest.approx((12 + 15) / 2 / 12)


def test_auto_uses_it_on_a_mid_year_population():
    france = country("FRATNP", births=True)
    counts = france.series["male"]
    data = replace(france, series={"male": Counts(counts.deaths, population_mid=counts.population_start)})
    auto, convexity = (correct(data, "male", method) for method in (AUTO, CONVEXITY))
    counted = convexity.cohort_source == "births"
    assert counted.sum() > 150
    np.testing.assert_array_equal(auto.cohort_indicator[counted], convexity.cohort_indicator[counted])
    assert set(auto.cohort_source[~counted]) == {"inferred"}
    with pytest.raises(BadInput, match="convexity"):
        correct(data, "male", RATIO)
