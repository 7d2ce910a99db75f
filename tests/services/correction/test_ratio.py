from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import simpson

from app.errors import BadInput
from app.services.births import Births, spread_quarters
from app.services.correction.ratio import RATIO, ratio_indicators
from app.services.correction.table import correct
from tests.realdata import country


def test_france():
    table = correct(country("FRATNP", births=True), "male", RATIO)
    for cohort, expected in {1915: 1.063235, 1916: 0.893058, 1919: 0.934813, 1920: 1.058121}.items():
        diagonal = table.indicator[:100][table.grid.cell_cohorts[:100] == cohort]
        assert diagonal == pytest.approx(expected, abs=1e-6)


def test_months_use_simpsons_rule_on_thirteen_points():
    months = np.random.default_rng(1).uniform(50, 150, (2, 12))
    aged_0 = [months.ravel()[first : first + 12].sum() for first in range(13)]
    expected = simpson(aged_0, dx=1 / 12) / ((aged_0[0] + aged_0[-1]) / 2)
    indicators = ratio_indicators(Births(1918, months, np.array([False, False])), np.array([1919]))
    assert indicators[0] == pytest.approx(expected, rel=1e-12)


def test_quarters_use_simpsons_rule_on_five_points():
    years = np.array([1918, 1919])
    months = spread_quarters(years, np.array([[10.0, 10, 10, 10], [10, 10, 20, 40]]))
    expected = (40 + 4 * 40 + 2 * 40 + 4 * 50 + 80) / 12 / ((40 + 80) / 2)
    indicators = ratio_indicators(Births(1918, months, np.array([True, True])), years)
    assert np.isnan(indicators[0])
    assert indicators[1] == pytest.approx(expected)


def test_v6_exposures_are_not_corrected_twice():
    data = country("FRATNP", births=True, deaths="Deaths_1x1.txt", exposures=True)
    with pytest.raises(BadInput, match="twice"):
        correct(data, "male", RATIO)
    assert np.nanmin(correct(replace(data, exposures_protocol="v5"), "male", RATIO).indicator) < 0.9
