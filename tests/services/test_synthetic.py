import numpy as np
import pytest

from app.services.spans import Span
from app.services.synthetic import Scenario, simulate


def test_a_constant_hazard_gives_the_stationary_population():
    scenario = Scenario(
        years=Span(2001, 2002),
        wars=False,
        seasonality=0,
        seed=None,
        hazard=lambda age, *_: np.full_like(age, 0.02),
    )
    known = simulate(scenario)
    ages = np.arange(100)
    lived = 700_000 * (np.exp(-0.02 * ages) - np.exp(-0.02 * (ages + 1))) / 0.02
    assert known.true_exposure("total")[:100, 0] == pytest.approx(lived, rel=1e-9)
    assert known.data.series["total"].population_start[:100, 0] == pytest.approx(lived, rel=1e-9)
    assert known.data.series["total"].deaths[:100, 0] == pytest.approx(0.02 * lived, rel=1e-9)


def test_everyone_is_accounted_for(demo):
    counts, births = demo.data.series["total"], demo.data.births
    born = births.of(demo.data.grid.years).sum(axis=1)
    change = counts.population_end.sum(axis=0) - counts.population_start.sum(axis=0)
    assert np.array_equal(change, born - counts.deaths.sum(axis=0))
