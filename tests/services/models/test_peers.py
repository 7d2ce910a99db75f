"""Against StMoMo 0.4.1, demography 2.0 and the published tables."""

from functools import cache

import numpy as np
import pytest

from app.services.forecasting.classical.extrapolation import TrendOptions, extrapolate
from app.services.forecasting.outlook import simulated_outlook
from tests.realdata import country
from tests.reference import corrected, england_and_wales, fitted, france, male_basis, peer

STMOMO = {
    "LC": ("lc", {}),
    "APC": ("apc", {}),
    "RH": ("rh", {}),
    "CBD_log": ("cbd", {}),
    "M7_log": ("m7", {}),
    "PLAT": ("plat", {}),
    "CBD_logit": ("cbd", {"link": "logit"}),
    "M7_logit": ("m7", {"link": "logit"}),
}
# The same model as ours with no cohort trend, but StMoMo's loop for it stops 0.014 short of the maximum.
EVERY = STMOMO | {"RH_approxConst": ("rh", {"cohort_trend": False})}


@cache
def both(name):
    model, options = EVERY[name]
    return fitted(model, england_and_wales(), clip=3, **options), peer("stmomo")["models"][name]


def assert_cells(matrix, first_year, cells, rtol):
    found = [matrix[cell["age"] - 55, cell["year"] - first_year] for cell in cells]
    np.testing.assert_allclose(found, [cell["rate"] for cell in cells], rtol=rtol)


def test_every_reference_model_is_compared():
    assert set(peer("stmomo")["models"]) == set(EVERY)


@pytest.mark.parametrize("name", EVERY)
def test_likelihood_and_fitted_rates_are_stmomos(name):
    fit, theirs = both(name)
    assert fit.converged
    assert (fit.npar, fit.nobs) == (theirs["npar"], theirs["nobs"])
    assert fit.loglik == pytest.approx(theirs["loglik"], abs=0.02)
    assert fit.loglik > theirs["loglik"] - 1e-6
    assert (fit.deviance, fit.aic, fit.bic) == pytest.approx(
        (theirs["deviance"], theirs["AIC"], theirs["BIC"]), abs=0.04
    )
    same_optimum = fit.loglik < theirs["loglik"] + 1e-3
    assert same_optimum == (name != "RH_approxConst")
    assert_cells(fit.fitted, 1961, theirs["fitted"], 1e-4 if same_optimum else 1e-3)


@pytest.mark.parametrize("name", STMOMO)
def test_parameters_are_stmomos(name):
    fit, theirs = both(name)
    for term, values in theirs["params"].items():
        if values is None:
            assert getattr(fit.terms, term) is None
        else:
            np.testing.assert_allclose(
                getattr(fit.terms, term), np.array(values, float), rtol=1e-3, atol=1e-3
            )


@pytest.mark.parametrize("name", EVERY)
def test_central_forecasts_are_stmomos(name):
    fit, theirs = both(name)
    for expected in filter(None, (theirs["forecast_h20_default"], theirs["forecast_h20_vignette_order"])):
        order = tuple(expected["gc_arima"]["order"]) if expected["gc_arima"] else (1, 1, 0)
        central = extrapolate(fit, TrendOptions(cohort_order=order)).central(20)
        assert_cells(central, 2012, expected["cells"], 1e-2 if expected["gc_arima"] else 1e-3)


@pytest.mark.parametrize("name", ["M7_log", "M7_logit"])
def test_simulated_quantiles_are_stmomos_within_its_sampling_error(name):
    levels, random = np.array([0.025, 0.5, 0.975]), np.random.default_rng(0)
    fit = both(name)[0]
    basis = male_basis("m7", fit.experience, link=fit.link.name, clip=3)
    bands = simulated_outlook(basis, 20, (65,), levels, 20_000, random)
    theirs = peer("stmomo")["simulate"][name]["age65_2031_quantiles_seed1"]
    # Its 1,000 paths leave a standard error of 1% in the outer quantiles.
    np.testing.assert_allclose(bands.rate[:, 10, -1], list(theirs.values()), rtol=0.025)


def test_rh_converges_on_all_ages():
    fit = fitted("rh", england_and_wales("0-100"), clip=3)
    assert fit.converged
    assert fit.loglik >= -26588.27


@pytest.mark.parametrize(
    ("code", "printed"),
    [
        ("BLR", (6324, 5767, 5583)),
        ("UKR", (10182, 8547, 6940)),
        ("POL", (7297, 6752, 6567)),
        ("DEUTW", (8362, 6515, 6378)),
    ],
)
def test_likelihoods_of_boumezoued_and_elfassihi(code, printed):
    """Their Tables 2-5; for DEUTW's lc they print 8252, which nobody has reproduced."""
    raw = corrected(country(code), "male", "v5", "40-59", "1970-2000")
    found = [
        -2 * fitted(model, raw, clip=clip).loglik for model, clip in (("lc", 0), ("apc", 3), ("plat", 3))
    ]
    assert found == pytest.approx(printed, abs=1.5)


@pytest.mark.parametrize(("code", "theirs"), [("DEUTW", 7556), ("BLR", 6113), ("UKR", 8532), ("POL", 7115)])
def test_lee_carter_fits_inferred_exposures_as_well_as_their_corrected_ones(code, theirs):
    assert (
        -2 * fitted("lc", corrected(country(code), "male", "inferred", "40-59", "1970-2000")).loglik <= theirs
    )


@pytest.mark.parametrize("sex", ["female", "male"])
def test_lc_svd_is_demographys(sex):
    fit, theirs = fitted("lc-svd", france(sex)), peer("demography")[sex]["lca_none"]
    for ours, name in ((fit.terms.ax, "ax"), (fit.terms.bx[0], "bx"), (fit.terms.kt[0], "kt")):
        np.testing.assert_allclose(ours, theirs[name], rtol=0, atol=1e-6)
    assert fit.variance_explained == pytest.approx([theirs["varprop"]], abs=1e-6)
    ahead = extrapolate(fit, TrendOptions()).terms(20).kt[0] - fit.terms.kt[0, -1]
    np.testing.assert_allclose(ahead, theirs["kt_forecast_minus_kt2006"]["mean"], rtol=0, atol=1e-6)


@pytest.mark.parametrize("sex", ["female", "male"])
def test_matching_deaths_is_demographys(sex):
    data = france(sex)
    fit = fitted("lc-svd", data, adjust="deaths")
    np.testing.assert_allclose((fit.fitted * data.exposure).sum(axis=0), data.deaths.sum(axis=0), rtol=1e-10)
    # demography finds each root only to R's default tolerance, 1.2e-4.
    np.testing.assert_allclose(fit.terms.kt[0], peer("demography")[sex]["lca_dt"]["kt"], rtol=0, atol=1.3e-4)


@pytest.mark.parametrize("sex", ["female", "male"])
def test_fdm_shares_of_variance_are_demographys(sex):
    theirs = peer("demography")[sex]["fdm_order6"]["varprop"]
    assert fitted("fdm", france(sex)).variance_explained == pytest.approx(theirs, abs=0.01)


@pytest.mark.parametrize(("sex", "share"), [("male", 0.910), ("female", 0.956)])
def test_lc_svd_explains_italy(sex, share):
    italy = corrected(country("ITA"), sex, "v5", "0-100", "1950-2006")
    assert fitted("lc-svd", italy).variance_explained == pytest.approx([share], abs=5e-4)
