"""What HMD has corrected already is known by the title of its files, and is not corrected again."""

import csv
from dataclasses import replace

import numpy as np

from app.services.correction.hmd_cohorts import known_corrected
from app.services.correction.registry import METHODS
from app.services.correction.table import correct
from app.services.lexis import Counts
from app.services.spans import Span
from tests.realdata import country, real


def as_hmd_exposures(data, title, exposure=None, **more):
    """As a release stored before the population was known: with a title, and no `corrected_from`."""
    deaths = data.series["total"].deaths
    series = {"total": Counts(deaths, exposure=np.ones_like(deaths) if exposure is None else exposure)}
    return replace(data, series=series, births=None, exposures_protocol="v6", title=title, **more)


def years_known(data):
    return set(data.grid.birth_years[known_corrected(data)].tolist())


def test_all_fifty_populations_are_as_read_back_from_hmds_files(demo):
    with real("reference/hmd_corrected_cohorts.csv").open() as file:
        populations = list(csv.DictReader(file))
    assert len(populations) == 50
    for population in populations:
        runs = [Span.parse(run) for run in population["years_of_birth"].split(",") if run]
        expected = {year for run in runs for year in run.values().tolist() if year < 2020}
        last = max(expected, default=2020)
        known = years_known(as_hmd_exposures(demo.data, population["title"]))
        assert {year for year in known if year <= last} == expected, population["code"]


def test_corrected_from_overrules_the_title(demo):
    assert min(years_known(as_hmd_exposures(demo.data, "Canada", corrected_from=1950))) == 1950
    assert known_corrected(as_hmd_exposures(demo.data, "Atlantis")) is None


def test_known_years_are_left_alone_and_a_gap_is_mended(demo):
    """HMD has Czechia's births of 1919-37 and from 1945, so the fall of 1940 is still in its exposures."""
    grid, truth = demo.data.grid, demo.true_exposure("total")
    born = grid.cell_cohorts
    raw = correct(demo.data, "total", METHODS["v5"]).exposure
    published = np.where((born < 1919) | ((born >= 1938) & (born <= 1945)), raw, truth)
    table = correct(as_hmd_exposures(demo.data, "Czechia", published), "total", METHODS["auto"])
    known = ((born >= 1921) & (born <= 1937)) | (born >= 1947)
    np.testing.assert_array_equal(table.exposure[known], published[known])
    in_gap = (born == 1940) & (grid.ages[:, None] < 80)
    assert np.abs(table.exposure / truth - 1)[in_gap].mean() < np.abs(raw / truth - 1)[in_gap].mean() / 2


def test_nothing_left_to_correct_is_said_in_words(demo):
    corrected = replace(
        as_hmd_exposures(demo.data, "", demo.true_exposure("total")), exposures_protocol="corrected"
    )
    summary = correct(corrected, "total", METHODS["auto"]).checks.summary
    assert summary.startswith("There was nothing left to correct")
    assert "Population.txt" in summary
    assert (
        "nothing left"
        not in correct(country("GBRTENW", exposures=True), "total", METHODS["auto"]).checks.summary
    )
