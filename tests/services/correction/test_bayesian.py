from dataclasses import replace

import numpy as np
import pytest
from scipy.linalg import solve_discrete_lyapunov

from app.errors import BadInput
from app.formats.readers import Upload, read_dataset
from app.services.births import Births
from app.services.correction.bayesian import BAYESIAN, BayesianOptions, draw_exposures
from app.services.correction.convexity import CONVEXITY
from app.services.correction.table import correct
from app.services.lexis import Counts, Dataset, Grid
from app.services.spans import Span
from tests.realdata import real

AGES, YEARS = 7, 5
OPTIONS = BayesianOptions(sigma_y=0.02, sigma_phi=0.03, theta=0.8, level=0.9)


@pytest.fixture(scope="module")
def small():
    random = np.random.default_rng(1)
    exposure = random.uniform(20_000, 40_000, (AGES, YEARS))
    deaths = random.poisson(exposure * 0.01 * np.exp(0.1 * np.arange(AGES))[:, None]).astype(float)
    return Dataset(Grid(Span(60, 66), Span(1980, 1984)), {"male": Counts(deaths, exposure=exposure)})


def dense_posterior(counts):
    """The mean and covariance of phi, year after year, from the joint density of (phi, Y) in appendix A."""
    ageing = OPTIONS.theta * np.eye(AGES, k=-1)
    ageing[0, 0] = OPTIONS.theta
    stationary = solve_discrete_lyapunov(ageing, OPTIONS.sigma_phi**2 * np.eye(AGES))
    power = np.linalg.matrix_power
    prior = np.block(
        [
            [
                power(ageing, t - s) @ stationary if t >= s else stationary @ power(ageing.T, s - t)
                for s in range(YEARS)
            ]
            for t in range(YEARS)
        ]
    )
    third = np.kron(np.eye(YEARS), np.diff(np.eye(AGES), 3, axis=0))
    weight = np.diag(counts.deaths.T.ravel())
    precision = np.block(
        [[np.linalg.inv(prior) + weight, weight], [weight, third.T @ third / OPTIONS.sigma_y**2 + weight]]
    )
    covariance = np.linalg.inv(precision)
    pull = weight @ np.log(counts.deaths / counts.exposure).T.ravel()
    return (covariance @ np.tile(pull, 2))[: AGES * YEARS], covariance[: AGES * YEARS, : AGES * YEARS]


def test_it_equals_a_dense_solve_of_the_joint_posterior(small):
    mean, covariance = dense_posterior(small.series["male"])
    sd = np.sqrt(np.diag(covariance))
    table = correct(small, "male", BAYESIAN, options=OPTIONS)
    assert np.log(table.indicator).T.ravel() == pytest.approx(mean, abs=1e-9)
    assert np.log(table.cells["indicator_high"]).T.ravel() == pytest.approx(mean + 1.644854 * sd, abs=1e-7)
    assert np.log(table.cells["indicator_low"]).T.ravel() == pytest.approx(mean - 1.644854 * sd, abs=1e-7)
    assert table.cells["indicator_sd"].T.ravel() == pytest.approx(np.exp(mean) * sd, rel=0.01)

    on_diagonal = (table.grid.cell_cohorts == 1919).T.ravel()
    slopes = table.exposure.T.ravel() * on_diagonal / table.exposure_raw.T.ravel()[on_diagonal].sum()
    cohort_sd = table.cohort_sd[table.grid.cohorts == 1919]
    assert cohort_sd == pytest.approx(np.sqrt(slopes @ covariance @ slopes))


def test_draws_have_the_posteriors_covariance(small):
    counts = small.series["male"]
    mean, covariance = dense_posterior(counts)
    draws = draw_exposures(small, "male", OPTIONS, np.random.default_rng(2), 5000)
    phi = np.array([np.log(exposure / counts.exposure).T.ravel() for exposure in draws])
    assert phi.mean(axis=0) == pytest.approx(mean, abs=0.003)
    assert np.cov(phi.T) == pytest.approx(covariance, abs=0.08 * covariance.max())


def test_england_and_wales():
    path = real("reference/ew_male_1961_2011.csv")
    table = correct(read_dataset({"deaths": Upload("ew", path.read_bytes())}), "total", BAYESIAN)
    in_1975 = table.indicator[:, 1975 - 1961]
    assert in_1975[[1975 - 1919, 1975 - 1920]] == pytest.approx([0.92, 1.06], abs=0.006)
    assert (in_1975[:40] == 1).all()


def test_a_cohorts_summary_leaves_out_the_ages_that_are_not_modelled(demo):
    table = correct(demo.data, "male", BAYESIAN)
    assert table.cohort_indicator[table.grid.cohorts == 1919] == pytest.approx(0.91, abs=0.02)


def test_it_can_start_from_the_convexity_adjustment(small):
    counts = small.series["male"]
    months = np.full((15, 12), 100.0)
    months[1919 - 1912, 9:] = 200
    data = replace(
        small,
        series={"male": Counts(counts.deaths, population_mid=counts.exposure)},
        births=Births(1912, months, np.zeros(15, dtype=bool)),
    )
    adjusted = Counts(counts.deaths, exposure=correct(data, "male", CONVEXITY).exposure)
    after = OPTIONS.model_copy(update={"after_convexity": True})
    expected = adjusted.exposure.T.ravel() * np.exp(dense_posterior(adjusted)[0])
    assert correct(data, "male", BAYESIAN, options=after).exposure.T.ravel() == pytest.approx(expected)
    with pytest.raises(BadInput, match="mid-year"):
        correct(small, "male", BAYESIAN, options=after)
