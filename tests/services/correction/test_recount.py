"""`auto`'s recount. The truths are HMD's later counts, and the person-years of a simulated country."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from app.formats.readers import Upload, read_dataset
from app.research.recount_evaluation import gap
from app.schemas.reading import ReadOptions
from app.services.correction.auto import AUTO, AutoOptions
from app.services.correction.bayesian import BAYESIAN
from app.services.correction.checks.harm import large_errors
from app.services.correction.exposures import raw_exposure
from app.services.correction.inferred.method import INFERRED
from app.services.correction.stripes import bends, kinks
from app.services.correction.table import correct
from app.services.lexis import Counts, Dataset
from app.services.spans import Span
from app.services.synthetic import Scenario, simulate
from tests.realdata import case, country

SEXES = ("male", "female")
AS_GIVEN = AutoOptions(trust_population=True)
OFFICES = {
    "ons": ("ons_1961_2014.xlsx", "ons_1961_2014.xlsx", {"area": "EW", "population_date": "mid-year"}),
    "australia": ("australia.csv", "australia.csv", {"population_date": "mid-year"}),
    "denmark": ("denmark_deaths.csv", "denmark_population.csv", {"population_date": "1-january"}),
}


def read(deaths, population, **options):
    paths = {"deaths": case(deaths), "population": case(population)}
    tables = {table: Upload(path.name, path.read_bytes()) for table, path in paths.items()}
    return read_dataset(tables, ReadOptions(**options))


@cache
def office(name):
    deaths, population, options = OFFICES[name]
    return read(f"phantoms/{deaths}", f"phantoms/{population}", **options)


@cache
def hmd_truth(name, sex):
    if name == "australia":
        data = read("births/AUS/Deaths_lexis.txt", "births/AUS/Population.txt")
    else:
        data = country({"ons": "GBRTENW", "denmark": "DNK"}[name])
    return correct(data, sex, INFERRED)


@cache
def simulated(yearly_births=700_000, seed=1):
    return simulate(Scenario(years=Span(1980, 2015), yearly_births=yearly_births, seed=seed))


def codes(table):
    return {notice.code for notice in table.warnings}


def with_counts(data, change):
    female, male = (change(sex, data.series[sex]) for sex in ("female", "male"))
    both = {name: cells + getattr(male, name) for name, cells in vars(female).items() if cells is not None}
    return replace(data, series={"female": female, "male": male, "total": Counts(**both)})


def with_phantoms(data, people):
    """`people` go by year of birth, and are counted from age 75 to 104."""
    counted = ((data.grid.ages >= 75) & (data.grid.ages < 105))[:, None]
    at_end, at_start = data.grid.spread_to_triangles(people)
    return with_counts(
        data,
        lambda _, one: replace(
            one,
            population_start=one.population_start + at_start * counted,
            population_end=one.population_end + at_end * counted,
        ),
    )


def as_kind(data, kind):
    def counts(sex, one):
        return {
            "triangles": one,
            "squares": replace(one, deaths_lower=None),
            "exposures": Counts(one.deaths, exposure=raw_exposure(data, sex)),
        }[kind]

    return with_counts(data, counts)


@pytest.mark.parametrize(
    ("name", "bars"), [("ons", (0.011, 0.011)), ("australia", (0.038, 0.028)), ("denmark", (0.0045, 0.0045))]
)
def test_an_offices_own_count_comes_near_hmds_later_one(name, bars):
    data = office(name)
    ages = Span(80, min(99, data.grid.open_age - 1))
    years = Span(max(1971, data.grid.year_span.first), data.grid.year_span.last)
    for sex, bar in zip(SEXES, bars, strict=True):
        table, truth = correct(data, sex, AUTO), hmd_truth(name, sex).window(ages, years)
        assert ("population_recounted" in codes(table)) == (name != "denmark")
        table = table.window(ages, years)
        assert gap(table.deaths, table.exposure, truth.exposure) < bar


def test_the_english_of_1919_lose_their_stripe_at_every_age():
    data, cell = office("ons"), (Span(88, 88), Span(2007, 2007))
    truth = hmd_truth("ons", "male").window(*cell).exposure
    assert correct(data, "male", AUTO, options=AS_GIVEN).window(*cell).exposure > 1.2 * truth
    assert correct(data, "male", AUTO).window(*cell).exposure == pytest.approx(truth, rel=0.03)
    table = correct(data, "total", AUTO)
    bend = bends(data.grid, table.deaths, table.exposure, Span(50, 94))[0][data.grid.cell_cohorts == 1919]
    ages = np.arange(1961 - 1919, 2015 - 1919)
    for first in range(55, 95, 10):
        assert abs(bend[(ages >= first) & (ages < first + 10)].mean()) < 0.015


@pytest.mark.parametrize("kind", ["triangles", "squares", "exposures"])
def test_made_phantoms_go(kind):
    true = simulated()
    people = np.random.default_rng(0).normal(1200, 1200, len(true.data.grid.birth_years)).clip(0)
    data = as_kind(with_phantoms(true.data, people), kind)
    tables = {sex: correct(data, sex, AUTO) for sex in data.series}
    old = slice(80, 100)
    for sex in SEXES:
        table, truth = tables[sex], true.true_exposure(sex)[old]
        before, after = (gap(table.deaths[old], e[old], truth) for e in (table.exposure_raw, table.exposure))
        assert after < 0.01 < 0.03 < before
    assert tables["total"].exposure == pytest.approx(tables["male"].exposure + tables["female"].exposure)


def test_the_deaths_of_an_open_group_of_95_show_the_phantoms_that_enter_it():
    true = simulated()
    data = as_kind(with_phantoms(true.data, np.full(len(true.data.grid.birth_years), 3000.0)), "exposures")
    counts = data.series["male"]
    deaths, exposure = (
        np.vstack([cells[:95], cells[95:].sum(axis=0)]) for cells in (counts.deaths, counts.exposure)
    )
    grid = replace(data.grid.window(Span(0, 95), None), open_age=95)
    table = correct(Dataset(grid, {"male": Counts(deaths, exposure=exposure)}), "male", AUTO)
    old, truth = slice(80, 95), true.true_exposure("male")
    before, after = (gap(deaths[old], people[old], truth[old]) for people in (exposure, table.exposure))
    assert after < before / 2


@pytest.mark.parametrize("first_age", [0, 60])
def test_phantoms_that_creep_in_alike_in_every_cohort_go(first_age):
    true = simulate(Scenario(years=Span(1980, 2015), wars=False, seed=None))
    grid = true.data.grid.window(Span(first_age, 110), None)
    people = 2500 * np.interp(grid.ages, [60, 70, 90, 105], [0, 1, 1, 0])[:, None]
    deaths, truth = (
        true.data.grid.cut(c, grid) for c in (true.data.series["male"].deaths, true.true_exposure("male"))
    )
    table = correct(Dataset(grid, {"male": Counts(deaths, exposure=truth + people)}), "male", AUTO)
    old = slice(80 - first_age, 100 - first_age)
    assert (
        gap(deaths[old], table.exposure[old], truth[old])
        < gap(deaths[old], (truth + people)[old], truth[old]) / 4
    )


def test_the_recount_is_told_apart_from_birthdays_in_every_shape():
    true = simulated()
    data = with_phantoms(true.data, np.where(true.data.grid.birth_years == 1905, 4000.0, 0.0))
    period, given = correct(data, "male", AUTO), correct(data, "male", AUTO, options=AS_GIVEN)
    assert period.exposure[:100] == pytest.approx((given.exposure * period.recount)[:100], rel=1e-3)
    assert period.cohort_indicator == pytest.approx(given.cohort_indicator, rel=1e-3, nan_ok=True)
    assert (given.recount == 1).all()
    assert "population_doubted" in codes(given)
    lower, upper = (correct(data, "male", AUTO, shape) for shape in ("lower", "upper"))
    assert (lower.exposure + upper.exposure)[:100] == pytest.approx(period.exposure[:100])
    cohort, sound = (
        correct(one, "male", AUTO, "cohort").window(Span(88, 88), Span(1904, 1906))
        for one in (data, true.data)
    )
    assert cohort.recount[0, 1] < 0.95
    assert cohort.exposure == pytest.approx(sound.exposure, rel=0.015)


def test_bayesian_after_auto_shows_the_recount_apart_from_birthdays():
    data = with_phantoms(simulated().data, np.where(simulated().data.grid.birth_years == 1900, 4000.0, 0.0))
    options = BAYESIAN.options(after_auto=True, bayesian_ages="50-60")
    after, by_auto = correct(data, "male", BAYESIAN, options=options), correct(data, "male", AUTO)
    assert after.recount.min() < 0.9
    np.testing.assert_array_equal(after.recount, by_auto.recount)
    assert after.cohort_indicator[:35] == pytest.approx(by_auto.cohort_indicator[:35], nan_ok=True)


@pytest.mark.parametrize("phantoms_left", [False, True])
def test_an_export_is_not_recounted_again_but_phantoms_left_in_it_are_named(phantoms_left):
    data = office("australia")
    exported = correct(data, "male", AUTO, options=AutoOptions(trust_population=phantoms_left))
    counts = Counts(exported.deaths, exposure=exported.exposure)
    table = correct(Dataset(data.grid, {"male": counts}, exposures_protocol="corrected"), "male", AUTO)
    np.testing.assert_array_equal(table.exposure, exported.exposure)
    assert ("population_doubted" in codes(table)) == phantoms_left
    assert any(one.kind == "doubted_count" for one in large_errors(table, table)) == phantoms_left


def test_trust_population_follows_trust_births():
    data = with_phantoms(simulated().data, np.full(len(simulated().data.grid.birth_years), 2000.0))
    for options, recounted in (
        ({"trust_births": True}, False),
        ({"trust_births": True, "trust_population": False}, True),
    ):
        assert (correct(data, "male", AUTO, options=AutoOptions(**options)).recount != 1).any() == recounted


@pytest.mark.parametrize("kind", ["squares", "exposures"])
@pytest.mark.parametrize(("yearly_births", "seed"), [(4200, 1), (4200, 2), (700_000, 1)])
def test_a_true_count_is_left_alone(kind, yearly_births, seed):
    table = correct(as_kind(simulated(yearly_births, seed).data, kind), "total", AUTO)
    assert (table.recount == 1).all()
    assert not codes(table) & {"population_recounted", "population_doubted"}


@pytest.mark.parametrize(
    ("rate", "from_age", "warned"), [(-0.05, 40, False), (0.01, 60, False), (0.01, 78, True)]
)
def test_people_who_come_and_go_are_not_phantoms(rate, from_age, warned):
    data = simulated().data
    size = np.exp(rate * np.maximum(data.grid.ages - from_age, 0))[:, None]
    moving = with_counts(
        data, lambda sex, one: Counts(one.deaths * size, exposure=raw_exposure(data, sex) * size)
    )
    table = correct(moving, "male", AUTO)
    assert (table.recount == 1).all()
    assert ("population_doubted" in codes(table)) == warned


@pytest.mark.parametrize(("last_age", "first_year"), [(110, 2003), (85, 1980)])
def test_an_influx_of_the_old_that_began_lately_or_ends_young_is_not_recounted(last_age, first_year):
    data = simulated().data
    grid = data.grid
    arriving = ((grid.ages >= 76) & (grid.ages <= last_age))[:, None] & (grid.years >= first_year)
    size = grid.by_year(np.exp(0.01 * np.nancumsum(grid.by_cohort(arriving * 1.0), axis=0)))
    moving = with_counts(
        data, lambda sex, one: Counts(one.deaths * size, exposure=raw_exposure(data, sex) * size)
    )
    table = correct(moving, "male", AUTO)
    assert (table.recount == 1).all()
    assert "migration" in next(one.message for one in table.warnings if one.code == "population_doubted")


def by_age_reached(_, counts):
    lower = np.nan_to_num(counts.deaths_lower)
    deaths = lower + np.pad((counts.deaths - lower)[:-1], ((1, 0), (0, 0)))
    return replace(counts, deaths=deaths, deaths_lower=None)


def ever_less_complete(_, counts):
    return replace(counts, deaths=counts.deaths * np.linspace(1.05, 0.9, 36), deaths_lower=None)


@pytest.mark.parametrize(
    ("spoil", "cause"), [(by_age_reached, "age reached"), (ever_less_complete, "deaths are complete")]
)
def test_faults_in_the_deaths_are_not_blamed_on_the_count(spoil, cause):
    table = correct(with_counts(simulated().data, spoil), "male", AUTO)
    assert (table.recount == 1).all()
    assert cause in next(one.message for one in table.warnings if one.code == "population_doubted")


def test_a_few_years_can_raise_doubt_but_not_settle_it():
    data = office("australia")
    grid = data.grid.window(None, Span(2001, 2003))
    cut = {
        sex: Counts(data.grid.cut(one.deaths, grid), population_mid=data.grid.cut(one.population_mid, grid))
        for sex, one in data.series.items()
    }
    table = correct(replace(data, grid=grid, series=cut), "male", AUTO)
    assert (table.recount == 1).all()
    assert "population_doubted" in codes(table)


@pytest.mark.parametrize("exposures", [False, True])
def test_englands_seams_are_mended_and_the_rest_stays(exposures):
    data = country("GBRTENW", exposures=exposures)
    table, given = correct(data, "male", AUTO), correct(data, "male", AUTO, options=AS_GIVEN)

    def seams(of):
        return {
            (one.cohort, one.age) for one in of.checks.remaining if one.cause == "seam" and one.cohort > 1900
        }

    assert seams(given) >= {(1919, 80), (1946, 74)}
    assert not seams(table)
    moved = np.unique(data.grid.cell_cohorts[table.recount != 1])
    assert (np.minimum(abs(moved - 1919), abs(moved - 1946)) <= 5).all()
    stripes = [
        kinks(data.grid, one.deaths, one.exposure, Span(1950, 2021)).stripes() for one in (given, table)
    ]
    assert stripes[1] < stripes[0] + 0.001


@pytest.mark.parametrize(
    ("code", "exposures"), [("FRATNP", False), ("ESP", True), ("SWE", True), ("BEL", False)]
)
def test_hmds_tables_stay_as_they_are(code, exposures):
    assert (correct(country(code, exposures=exposures), "total", AUTO).recount == 1).all()


def test_a_count_that_hmd_built_from_the_deaths_stays_when_they_come_in_squares():
    table = correct(as_kind(country("UKR"), "squares"), "total", AUTO)
    assert (table.recount[80:] == 1).all()
