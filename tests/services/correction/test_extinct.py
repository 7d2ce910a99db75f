from dataclasses import replace

import numpy as np
import pytest

from app.errors import BadInput
from app.formats.readers import Upload, read_dataset
from app.research.recount_evaluation import gap
from app.schemas.reading import ReadOptions
from app.services.correction.auto import AUTO, AutoOptions
from app.services.correction.extinct import EXTINCT, ExtinctOptions
from app.services.correction.inferred.method import INFERRED
from app.services.correction.table import correct
from app.services.spans import Span
from app.services.survivors import by_survivor_ratios
from tests.closed_population import AGES, KINDS, YEARS, closed_population, date_of, exposures, office
from tests.realdata import case, country

PEOPLE, LOWER, UPPER = closed_population()
TRUTH = exposures(PEOPLE, LOWER, UPPER)
PRICED = slice(80 - 60, 100 - 60)
# People who never die, in every year but the last, whose count is the anchor.
WITH_PHANTOMS = PEOPLE + 300 * (AGES[:, None] >= 80) * (np.arange(len(YEARS) + 1) < len(YEARS) - 1)


def read(kind, tables):
    return read_dataset(tables, ReadOptions(population_date=date_of(kind)))


def recounted(data, sex="total", **options):
    return correct(data, sex, EXTINCT, options=ExtinctOptions(**options))


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("open_age", [110, 100])
def test_phantoms_go_and_the_true_exposure_is_left(kind, open_age):
    table = recounted(read(kind, office(kind, WITH_PHANTOMS, LOWER, UPPER, open_age, open_age)))
    assert table.exposure_raw[35, 0] > 1.1 * TRUTH[35, 0]
    assert table.exposure[20:36] == pytest.approx(TRUTH[20:36], rel=0.025)
    assert gap((LOWER + UPPER)[PRICED], table.exposure[PRICED], TRUTH[PRICED]) < 0.005


def test_an_extinct_cohort_is_the_sum_of_its_later_deaths():
    deaths = LOWER + UPPER
    table = recounted(read("exposures", office("exposures", WITH_PHANTOMS, LOWER, UPPER)))
    # Aged 90 in 1980, and 110 in 2000.
    assert table.exposure[30, 0] == pytest.approx(np.trace(deaths[30:]) - deaths[30, 0] / 2, abs=1)


def test_survivor_ratios_by_hand():
    deaths = np.array([[50.0, 60, 70], [30, 33, 36], [10, 12, 14], [4, 5, 6]])
    # With three years, a cohort's last two are set against those of the one cohort before it.
    oldest = 6 / (12 + 30) * (14 + 33)
    next_oldest = (oldest + 14) / (33 + 50) * (36 + 60)
    assert by_survivor_ratios(deaths, 83, 2, np.nan)[2:] == pytest.approx([next_oldest, oldest])
    assert by_survivor_ratios(deaths, 83, 2, 40.0)[2:].sum() == pytest.approx(40)


def test_a_stray_death_at_the_highest_ages_makes_no_crowd():
    deaths = np.full((4, 3), 1e-6)
    deaths[2, 2] = deaths[3, 2] = 1.0
    assert np.nansum(by_survivor_ratios(deaths, 106, 2, np.nan)) < 1


def test_only_the_ages_from_from_age_are_recounted_and_the_warning_says_so():
    data = read("mid-year", office("mid-year", WITH_PHANTOMS, LOWER, UPPER))
    table, as_counted = (
        recounted(data, from_age=90),
        correct(data, "total", AUTO, options=AutoOptions(trust_population=True)),
    )
    assert (table.recount[:30] == 1).all()
    assert (table.recount[30:40, :20] < 0.99).all()
    assert table.exposure == pytest.approx(as_counted.exposure * table.recount)
    assert table.cohort_indicator == pytest.approx(as_counted.cohort_indicator, nan_ok=True)
    (said,) = (notice.message for notice in table.warnings if notice.code == "population_recounted")
    assert "ages 90-110" in said
    assert "nobody migrates from age 90" in said


def test_the_total_is_the_sum_of_the_sexes():
    women = office("squares", WITH_PHANTOMS, LOWER, UPPER, sex="female")
    men = office("squares", *closed_population(improvement=0.02, scale=0.5), sex="male")
    data = read("squares", {name: women[name] + men[name] for name in women})
    female, male, total = (recounted(data, sex).exposure[20:] for sex in ("female", "male", "total"))
    assert total == pytest.approx(female + male)


@pytest.mark.parametrize("kind", ["triangles", "exposures"])
@pytest.mark.parametrize(
    "kept",
    [lambda row: row["year"] not in (1990, 2005), lambda row: row["age"] in range(95)],
    ids=["gaps", "ends at 94"],
)
def test_a_true_count_takes_over_where_the_deaths_break_off(kind, kept):
    tables = {name: list(filter(kept, rows)) for name, rows in office(kind, PEOPLE, LOWER, UPPER).items()}
    table = recounted(read(kind, tables))
    known = np.isfinite(table.exposure_raw[20:35])
    assert table.exposure[20:35][known] == pytest.approx(TRUTH[20:35][known], rel=0.03)


def test_a_missing_count_in_the_last_year_does_not_shrink_the_survivors():
    tables = office("exposures", PEOPLE, LOWER, UPPER)
    tables["exposures"] = [row for row in tables["exposures"] if (row["year"], row["age"]) != (2009, 86)]
    assert recounted(read("exposures", tables)).recount[PRICED] == pytest.approx(1, abs=0.025)


def test_a_change_of_border_is_not_taken_for_a_miscount():
    data = read("triangles", office("triangles", PEOPLE, LOWER, UPPER))
    grown = np.where(YEARS >= 1990, 1.2, 1.0)
    counts = data.series["total"]
    scaled = {name: cells * grown for name, cells in vars(counts).items() if cells is not None}
    table = recounted(replace(data, series={"total": replace(counts, **scaled)}))
    assert table.recount[PRICED] == pytest.approx(1, abs=0.01)


def test_a_table_that_lacks_ages_or_years_is_refused():
    tables = office("exposures", PEOPLE, LOWER, UPPER, 90, 90)
    with pytest.raises(BadInput, match="from_age=95, but the data ends at 90"):
        recounted(read("exposures", tables), from_age=95)
    lacking_87 = [row for row in tables["deaths"] if row["age"] != 87]
    with pytest.raises(BadInput, match="no year has them all at age 87"):
        recounted(read("exposures", tables | {"deaths": lacking_87}))
    with pytest.raises(BadInput, match="3 years or more, but the data has 2"):
        recounted(read("exposures", {name: rows[:62] for name, rows in tables.items()}))


def test_hmds_extinct_cohorts_come_back():
    """HMD counts them by the same sums."""
    table = recounted(country("POL"), "male").window(Span(80, 90), Span(1960, 1985))
    assert table.recount == pytest.approx(1, abs=0.002)


def test_the_ons_workbook_comes_close_to_hmd():
    path = case("phantoms/ons_1961_2014.xlsx")
    data = read_dataset(
        dict.fromkeys(("deaths", "population"), Upload(path.name, path.read_bytes())),
        ReadOptions(area="EW", population_date="mid-year"),
    )
    scored = Span(80, 99), Span(1971, 2014)
    table, truth = (
        recounted(data, "male").window(*scored),
        correct(country("GBRTENW"), "male", INFERRED).window(*scored),
    )
    assert gap(table.deaths, table.exposure_raw, truth.exposure) > 0.035
    assert gap(table.deaths, table.exposure, truth.exposure) < 0.011
    assert "population_doubted" not in [notice.code for notice in table.warnings]
    born_in_1919 = 88 - 80, 2007 - 1971
    assert table.exposure[born_in_1919] == pytest.approx(truth.exposure[born_in_1919], rel=0.03)
