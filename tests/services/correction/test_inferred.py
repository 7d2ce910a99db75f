"""`inferred`, and `auto` where it has to infer."""

from dataclasses import replace

import numpy as np
import pytest

from app.research.evaluation import as_exposures, in_squares
from app.services.correction.auto import AUTO
from app.services.correction.hmd import V6
from app.services.correction.inferred.method import INFERRED
from app.services.correction.table import correct
from app.services.spans import Span
from app.services.synthetic import Scenario, simulate, smooth_hazard
from tests.realdata import country

NO_BIRTHS = 3000
FORMS = {"triangles": lambda data: data, "squares": in_squares, "exposures": as_exposures}
each_form = pytest.mark.parametrize("form", FORMS)


def by_cohort(table, values):
    return dict(zip(table.grid.cohorts.tolist(), values, strict=True))


def published_exposures(code, births=False):
    """With no help from the title: which cohorts HMD corrected has to be judged."""
    data = country(code, births, deaths="Deaths_1x1.txt", exposures=True)
    return replace(data, corrected_from=None, title=None)


@pytest.mark.parametrize("read", [country, published_exposures])
@pytest.mark.parametrize("sex", ["male", "total"])
def test_england_and_wales(read, sex):
    table = correct(read("GBRTENW"), sex, AUTO)
    indicator = by_cohort(table, table.cohort_indicator)
    assert 0.915 < indicator[1919] < 0.955
    assert 1.04 < indicator[1920] < 1.08
    assert by_cohort(table, table.cohort_source)[1919] == "inferred"
    assert 0 < by_cohort(table, table.cohort_sd)[1919] < 0.02


def test_frances_v6_exposures_are_not_corrected_twice():
    alone, with_births = (
        correct(published_exposures("FRATNP", births), "male", AUTO) for births in (False, True)
    )
    cells = (alone.grid.cell_cohorts >= 1915) & (alone.grid.cell_cohorts <= 1950)
    assert np.nanmax(np.abs(alone.indicator[cells] - 1)) < 0.02
    np.testing.assert_array_equal(with_births.exposure[cells], with_births.exposure_raw[cells])


@pytest.mark.parametrize("code", ["GBRTENW", "DEUTW", "FIN", "BLR", "NOR"])
def test_no_cohort_that_hmd_is_known_to_have_corrected_moves(code):
    data = country(code, exposures=True)
    table = correct(data, "male", AUTO)
    # HMD has no births for Belarus in 1991-96.
    gap = np.isin(table.grid.cohorts, range(1991, 1998)) & (code == "BLR")
    assert (table.cohort_source[gap] == "inferred").all()
    assert (table.cohort_indicator[gap] != 1).all()
    later = (table.grid.cohorts > data.corrected_from) & ~gap
    assert (table.cohort_indicator[later] == 1).all()
    assert set(table.cohort_source[later]) == {"births"}
    if data.corrected_from > 1920:
        assert by_cohort(table, table.cohort_indicator)[1920] != 1


def test_rounded_ages_are_warned_of():
    said = {
        code: {one.code: one.message for one in correct(country(code), "male", AUTO).warnings}
        for code in ("ESP", "FRATNP")
    }
    assert "1860-1861" in said["ESP"]["ages_heaped"]
    assert "ages_heaped" not in said["FRATNP"]


def test_births_are_taken_as_known_where_there_are_any():
    data = simulate(Scenario(births_from=1930)).data
    inferred, v6 = (correct(data, "male", method) for method in (INFERRED, V6))
    counted = (inferred.grid.cell_cohorts > 1930) & (inferred.grid.ages < 110)[:, None]
    np.testing.assert_array_equal(inferred.exposure[counted], v6.exposure[counted])
    sources = by_cohort(inferred, inferred.cohort_source)
    assert (sources[1930], sources[1931]) == ("inferred", "births")
    assert "cohorts 1930 are only half corrected" in v6.warnings[-1].message


def indicator_error(table, true_exposure):
    cells = (table.grid.cell_cohorts >= 1900) & (table.grid.ages < 90)[:, None]
    return np.mean(((table.exposure - true_exposure)[cells] / table.exposure_raw[cells]) ** 2)


@each_form
def test_most_of_a_known_error_goes(demo, form):
    table = correct(FORMS[form](replace(demo.data, births=None)), "male", INFERRED)
    raw = replace(table, exposure=table.exposure_raw)
    truth = demo.true_exposure("male")
    assert indicator_error(table, truth) < indicator_error(raw, truth) / 5


def bell(born):
    return np.cos(np.pi * np.clip((born - 1930) / 10, -0.5, 0.5)) ** 2


def box(born):
    return (born >= 1925) & (born < 1935)


@each_form
@pytest.mark.parametrize("effect", [bell, box])
def test_a_real_cohort_effect_survives(form, effect):
    def hazard(age, time, sex):
        return smooth_hazard(age, time, sex) * (1 - 0.1 * effect(time - age))

    synthetic = simulate(Scenario(wars=False, seasonality=0, births_from=NO_BIRTHS, hazard=hazard))
    table = correct(FORMS[form](synthetic.data), "total", INFERRED)
    well_observed = (table.grid.cohorts >= 1890) & (table.grid.cohorts <= 1960)
    assert np.abs(table.cohort_indicator[well_observed] - 1).max() < 0.005

    plain = simulate(Scenario(wars=False, seasonality=0, seed=None))
    usual = plain.data.series["total"].deaths / plain.true_exposure("total")
    cells = (table.grid.cell_cohorts == 1930) & (table.grid.ages >= 50)[:, None]
    excess = table.deaths[cells].sum() / (usual * table.exposure)[cells].sum()
    assert excess == pytest.approx(0.9, abs=0.01)


@each_form
@pytest.mark.parametrize("wars", [True, False])
def test_a_country_of_300_000_is_no_worse_off(form, wars):
    corrected = raw = 0
    for seed in range(4):
        synthetic = simulate(Scenario(yearly_births=4000, wars=wars, births_from=NO_BIRTHS, seed=seed))
        table = correct(FORMS[form](synthetic.data), "total", INFERRED)
        truth = synthetic.true_exposure("total")
        corrected += indicator_error(table, truth)
        raw += indicator_error(replace(table, exposure=table.exposure_raw), truth)
    assert corrected <= raw


@pytest.mark.parametrize("shape", ["lower", "upper"])
def test_triangles_are_corrected_too(demo, shape):
    table = correct(replace(demo.data, births=None), "total", INFERRED, shape)
    window = table.window(Span(60, 60), None)
    truth = getattr(demo, f"true_{shape}")["total"][60]
    assert window.exposure[0] == pytest.approx(truth, rel=0.025)
    assert window.exposure_raw[0] != pytest.approx(truth, rel=0.1)
