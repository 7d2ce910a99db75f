import numpy as np
import pytest

from app.services.correction.learned import network
from app.services.correction.learned.features import cohort_features
from app.services.correction.learned.methods import NEURAL, REGRESSION
from app.services.correction.registry import METHODS
from app.services.correction.table import correct
from app.services.lexis import Counts, Dataset, Grid
from app.services.spans import Span
from tests.realdata import country


def test_gradients_by_finite_differences():
    random, sizes = np.random.default_rng(0), (3, 5, 4, 3, 1)
    flat = random.normal(size=4 * 5 + 6 * 4 + 5 * 3 + 4)
    inputs, targets = random.normal(size=(9, 3)), random.normal(size=9)
    kept = [2.0 * (random.random((9, size)) < 0.7) for size in sizes[1:3]]

    def loss(values):
        *hidden, (last_weights, last_bias) = network.as_layers(values, sizes)
        outputs = inputs
        for (weights, biases), mask in zip(hidden, [*kept, 1.0], strict=True):
            outputs = np.maximum(outputs @ weights + biases, 0) * mask
        return np.mean(((outputs @ last_weights + last_bias)[:, 0] - targets) ** 2)

    expected = [(loss(flat + step) - loss(flat - step)) / 2e-6 for step in 1e-6 * np.eye(len(flat))]
    found = network.gradients(network.as_layers(flat, sizes), inputs, targets, kept)
    assert found == pytest.approx(expected, abs=1e-5)


def test_a_second_difference_goes_to_its_middle_cells_cohort():
    grid = Grid(Span(18, 70), Span(1930, 2000))
    deaths = np.where(grid.cell_cohorts == 1920, 1100.0, 1000.0)
    data = Dataset(grid, {"male": Counts(deaths, exposure=np.full(grid.size, 1e5))})
    features = dict(zip(grid.cohorts, cohort_features(data, "male").tolist(), strict=True))
    assert features[1920] == pytest.approx([1 / 1.1 - 1.1] * 2)
    assert features[1925] == [0, 0]


@pytest.mark.parametrize("method", [REGRESSION, NEURAL], ids=lambda method: method.name)
def test_the_shipped_coefficients_work_on_a_country_that_they_have_not_seen(method):
    table = correct(country("GBRTENW"), "male", method)
    indicator = dict(zip(table.grid.cohorts, table.cohort_indicator, strict=True))
    assert 0.90 < indicator[1919] < 0.96
    assert 1.03 < indicator[1920] < 1.09
    assert "GBRTENW" not in table.details["trained_on"]["countries"]


@pytest.mark.parametrize("name", ["regression", "neural", "bayesian"])
def test_adjusting_corrected_exposures_is_warned_of(name):
    table = correct(country("CHE", exposures=True), "male", METHODS[name])
    assert "corrected_again" in {notice.code for notice in table.warnings}
