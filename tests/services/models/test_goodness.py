"""Likelihoods, errors, residual tests and bootstrap quantiles, against SciPy, closed forms and a paper."""

from dataclasses import astuple

import numpy as np
import pytest
from scipy import stats

from app.services.lexis import Grid
from app.services.models.experience import Experience
from app.services.models.goodness import in_sample_errors, residual_tests
from app.services.models.refits import bootstrapped_terms, term_quantiles
from app.services.models.registry import MODELS
from app.services.spans import Span
from app.workflows.analyses.specs import spec_with
from tests.realdata import country
from tests.reference import corrected, fitted


@pytest.fixture(scope="module")
def counts():
    """Whole deaths, and whole initial exposures E + D/2."""
    age, time = np.arange(10)[:, None], np.arange(12)
    deaths = np.random.default_rng(0).binomial(20_000, np.exp(-4 + 0.1 * age - 0.03 * time)).astype(float)
    return Experience(Grid(Span(60, 69), Span(2000, 2011)), deaths, 20_000 - deaths / 2)


@pytest.mark.parametrize("model", ["lc", "apc", "lc-svd"])
def test_the_poisson_likelihood_is_scipys(counts, model):
    fit = fitted(model, counts)
    loglik = stats.poisson.logpmf(counts.deaths, counts.exposure * fit.fitted).sum()
    saturated = stats.poisson.logpmf(counts.deaths, counts.deaths).sum()
    assert (fit.loglik, fit.deviance) == pytest.approx((loglik, 2 * (saturated - loglik)), rel=1e-9)
    assert (fit.aic, fit.bic) == pytest.approx(
        (2 * fit.npar - 2 * loglik, np.log(120) * fit.npar - 2 * loglik)
    )


def test_the_binomial_likelihood_is_scipys(counts):
    fit = fitted("cbd", counts, link="logit")
    assert fit.loglik == pytest.approx(stats.binom.logpmf(counts.deaths, 20_000, fit.fitted).sum(), rel=1e-9)


def test_errors_are_means_over_cells_and_integrals_over_age(counts):
    fit = fitted("lc", counts, exclude_years=(2011,))
    observed = np.log(counts.deaths / counts.exposure)[:, :-1]
    error = observed - np.log(fit.fitted[:, :-1])
    measures = [error, error**2, error / observed, np.abs(error / observed)]
    found = in_sample_errors(fit)
    assert astuple(found.across_ages) == pytest.approx([cells.mean() for cells in measures])
    assert astuple(found.across_years) == pytest.approx(
        [np.trapezoid(cells, axis=0).mean() for cells in measures]
    )


@pytest.mark.parametrize(
    ("sex", "across_ages", "across_years"),
    [
        ("male", (-0.00786, 0.01947, 0.03697), (-0.78248, 1.88518, 3.48655)),
        ("female", (-0.00190, 0.01462, 0.01694), (-0.18968, 1.40760, 1.59764)),
    ],
)
def test_lee_carters_errors_on_italy_are_those_of_damato_et_al(sex, across_ages, across_years):
    """Table 1's ME, MSE and MAPE, from an older release of the data. Its errors have the opposite sign."""
    fit = fitted("lc-svd", corrected(country("ITA"), sex, "v5", "0-100", "1950-2006"), adjust="deaths")
    errors = in_sample_errors(fit)
    for ours, theirs in ((errors.across_ages, across_ages), (errors.across_years, across_years)):
        assert (ours.me, ours.mse, ours.mape) == pytest.approx(theirs, rel=0.06)
    assert residual_tests(fit.residuals).shapiro_p_value < 1e-6


def test_residual_tests_pass_noise_and_catch_what_is_not():
    random = np.random.default_rng(0)
    noise = random.normal(size=(100, 60))
    noise[3, 4] = np.nan
    clean = residual_tests(noise)
    assert clean.cells == 5999
    assert clean.t_statistic == pytest.approx(np.nanmean(noise) / np.nanstd(noise, ddof=1) * np.sqrt(5999))
    assert min(clean.t_p_value, clean.shapiro_p_value) > 0.05
    assert residual_tests(noise + 0.1).t_p_value < 1e-6
    assert residual_tests(noise**3).shapiro_p_value < 1e-6
    striped = residual_tests(noise + Grid(Span(0, 99), Span(1, 60)).spread(random.normal(size=159)))
    correlations = striped.cohort_correlation, striped.next_age_correlation, striped.next_year_correlation
    assert correlations == pytest.approx((0.5, 0, 0), abs=0.12)
    assert residual_tests(np.zeros((5, 5))) is None


def test_a_bootstrap_interval_has_the_width_that_fishers_information_gives(counts):
    spec = spec_with(MODELS["cbd"], {"link": "log"})
    fit = spec.fit(counts)
    draws, _ = bootstrapped_terms(spec.model, spec.fitting, fit, 300, np.random.default_rng(0))
    low, high = term_quantiles(fit, draws, [0.025, 0.975])
    design = np.array([np.ones(10), np.arange(10) - 4.5])
    sd = np.array([np.sqrt(np.linalg.inv(design * d @ design.T).diagonal()) for d in counts.deaths.T]).T
    np.testing.assert_allclose(((high.kt - low.kt) / (2 * 1.96 * sd)).mean(axis=1), 1, atol=0.06)
    assert ((low.kt < fit.terms.kt) & (fit.terms.kt < high.kt)).all()
    assert low.ax is low.gc is None
