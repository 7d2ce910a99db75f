import numpy as np
import pytest

from app.services.correction import triangles
from app.services.correction.table import correct
from app.services.spans import Span
from app.services.synthetic import Scenario, simulate
from tests.realdata import country


def constant_on_triangles(age, time, _sex):
    whole_age, year, born = np.floor(age), np.floor(time), np.floor(time - age)
    is_lower = year - whole_age == born
    return 0.002 * np.exp(0.05 * whole_age) * (1.5 + np.sin(year)) * np.where(is_lower, 1.3, 0.8)


@pytest.fixture(scope="module")
def exact():
    return simulate(Scenario(Span(1910, 2015), hazard=constant_on_triangles, seed=None))


@pytest.mark.parametrize("shape", ["lower", "upper"])
def test_a_hazard_that_is_constant_on_triangles_is_recovered(exact, shape):
    table = correct(exact.data, "male", triangles.TRIANGLES, shape)
    grid, late = table.grid, 0.75 if shape == "upper" else 0.25
    expected = constant_on_triangles(grid.ages[:, None] + late, grid.years + 0.5, "male")
    seen_from_birth = (grid.cell_cohorts >= 1910) & (grid.ages < 100)[:, None]
    assert table.rate[seen_from_birth] == pytest.approx(expected[seen_from_birth], rel=1e-6)
    assert np.abs(table.rate_raw / expected - 1)[seen_from_birth].max() > 0.1


def test_squares_and_parallelograms_add_up_their_triangles(exact):
    period = correct(exact.data, "female", triangles.TRIANGLES)
    cohort = correct(exact.data, "female", triangles.TRIANGLES, "cohort")
    lower, upper, ages = exact.true_lower["female"], exact.true_upper["female"], np.arange(90)
    assert period.exposure[ages, 9 + ages] == pytest.approx((lower + upper)[ages, 9 + ages], rel=1e-6)
    born_in_1919 = cohort.exposure[ages, list(cohort.grid.years).index(1919)]
    assert born_in_1919 == pytest.approx(lower[ages, 9 + ages] + upper[ages, 10 + ages], rel=1e-6)


def test_france_is_near_hmds_figures():
    """Only near: infants' hazard is not constant on triangles, and that tilts the birthdays for life."""
    table = correct(country("FRATNP", births=True), "male", triangles.TRIANGLES)
    columns = [cohort + 60 - table.grid.years[0] for cohort in (1915, 1916, 1919, 1920)]
    assert table.indicator[60, columns] == pytest.approx([1.06600, 0.89267, 0.93351, 1.05757], abs=0.01)
    assert table.details["converged"]


def test_a_solver_that_runs_out_of_steps_says_so(exact, monkeypatch):
    monkeypatch.setattr(triangles, "_MOST_STEPS", 1)
    table = correct(exact.data, "male", triangles.TRIANGLES)
    assert not table.details["converged"]
    assert "not_converged" in {notice.code for notice in table.warnings}
