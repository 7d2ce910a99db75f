"""`split_open_age`, on a closed population whose single ages are known."""

import numpy as np
import pytest

from app.errors import BadInput
from app.formats.readers import read_dataset
from app.research.recount_evaluation import gap
from app.schemas.reading import ReadOptions
from app.services.correction.exposures import raw_exposure
from app.services.spans import Span
from tests.closed_population import AGES, KINDS, YEARS, closed_population, date_of, exposures, office
from tests.samples import ok
from tests.serving import in_process

PEOPLE, LOWER, UPPER = COUNTRY = closed_population(improvement=0.015)
TRUTH = exposures(*COUNTRY)
SCORED = slice(85 - 60, 100 - 60)


def read(kind, tables, split=True):
    return read_dataset(tables, ReadOptions(population_date=date_of(kind), split_open_age=split))


def said(data, code):
    return " ".join(notice.message for notice in data.warnings if notice.code == code)


def gap_of(data, truth=TRUTH):
    exposure = raw_exposure(data, "total")[SCORED]
    rows, years = exposure.shape
    return gap(data.series["total"].deaths[SCORED], exposure, truth[SCORED][:rows, :years])


def only(tables, kept):
    return {name: list(filter(kept, rows)) for name, rows in tables.items()}


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("deaths_open_age", [110, 100])
def test_the_true_single_ages_come_back(kind, deaths_open_age):
    data = read(kind, office(kind, *COUNTRY, 85, deaths_open_age))
    assert (data.grid.age_span, data.grid.open_age) == (Span(60, deaths_open_age), deaths_open_age)
    # Squares do not say which of two 1 January cohorts a death belongs to.
    assert gap_of(data) < (0.009 if kind == "squares" else 0.005)
    assert f"85+ were shared out among single ages up to {deaths_open_age}+" in said(data, "open_age_split")
    assert not said(data, "open_age_lowered")


def test_what_was_counted_is_kept_while_the_open_age_changes():
    tables = office("squares", *COUNTRY, lambda year: 85 if year < 1990 else 100 if year < 2000 else 90)
    counts = read("squares", tables).series["total"]
    start = counts.population_start
    assert (start[:25] == PEOPLE[:25, :-1]).all()
    assert (start[:40, 10:20] == PEOPLE[:40, 10:20]).all()
    assert start[25:].sum(axis=0) == pytest.approx(PEOPLE[25:, :-1].sum(axis=0), abs=0.02)
    assert gap(counts.deaths[SCORED], start[SCORED], PEOPLE[SCORED, :-1]) < 0.009
    assert (counts.population_end[:, :-1] == start[:, 1:]).all()


def test_a_cohorts_error_from_birthdays_carries_on_so_that_it_is_corrected_once():
    tables = office("exposures", *COUNTRY, 85)
    for row in tables["exposures"]:
        if row["age"] == row["year"] - 1905:
            row["value"] *= 1.08
    error = read("exposures", tables).series["total"].exposure / TRUTH
    assert error[90 - 60, 1995 - 1980] / error[91 - 60, 1995 - 1980] == pytest.approx(1.08, abs=0.005)


def test_the_total_is_the_sum_of_the_sexes():
    women = office("mid-year", *COUNTRY, 90, sex="female")
    men = office("mid-year", *closed_population(scale=0.4), 90, sex="male")
    series = read("mid-year", {name: women[name] + men[name] for name in women}).series
    female, male, total = (series[sex].population_mid for sex in ("female", "male", "total"))
    assert total == pytest.approx(female + male, abs=0.002)


@pytest.mark.parametrize("kind", ["squares", "exposures"])
@pytest.mark.parametrize(
    ("kept", "rough"),
    [
        (lambda row: row["year"] not in (1990, 2006), False),
        (lambda row: row["age"] not in (*range(98, 110), "110+"), True),
        (lambda row: row["year"] < 1984, True),
    ],
    ids=["missing years", "deaths that stop at 97", "four years"],
)
def test_odd_tables_are_still_near_the_truth(kind, kept, rough):
    data = read(kind, only(office(kind, *COUNTRY, 85), kept))
    assert gap_of(data) < (0.05 if rough else 0.02)
    assert ("several percent" in said(data, "open_age_split")) == rough


@pytest.mark.parametrize("kind", ["squares", "mid-year"])
def test_a_village_keeps_its_totals(kind):
    draw = np.random.default_rng(1).poisson
    village = [draw(cells / 3000).astype(float) for cells in COUNTRY]
    village[0] += 1
    tables = office(kind, *village, 85)
    counts = read(kind, tables).series["total"]
    people = counts.population_mid if kind == "mid-year" else counts.population_start
    totals = [row["value"] for row in tables["population"] if row["age"] == "85+"][: len(YEARS)]
    assert (people[AGES >= 85] >= 0).all()
    assert people[AGES >= 85].sum(axis=0) == pytest.approx(totals, abs=0.02)


def test_the_warning_names_the_option_only_where_it_would_help():
    def warning(*open_ages):
        return said(read("exposures", office("exposures", *COUNTRY, *open_ages), False), "open_age_lowered")

    assert "split_open_age=true carries the table on to age 100" in warning(85, 100)
    assert warning(100, 85).endswith("closed at 85+.")
    assert warning(70, 100).endswith("closed at 70+.")


def test_what_cannot_be_split_is_said():
    data = read("exposures", office("exposures", *COUNTRY, 85, 85))
    assert data.grid.open_age == 85
    assert "changed nothing" in said(data, "open_age_not_split")
    with pytest.raises(BadInput, match=r"cannot share out the group 70\+"):
        read("exposures", office("exposures", *COUNTRY, 70))
    with pytest.raises(BadInput, match="at least 3 years, and the data has 2"):
        read("exposures", only(office("exposures", *COUNTRY, 85), lambda row: row["year"] < 1982))


def test_a_release_stored_with_the_option_stays_split(tmp_path):
    sent = office("exposures", *COUNTRY, 85, 100) | {"country": "XY", "release": "1", "split_open_age": True}
    with in_process(f"sqlite:///{tmp_path}/mortcorr.db") as service:
        stored = ok(service.post("/correct", json=sent)).json()
        fetched = ok(service.get("/countries/XY/table?method=none")).json()
    assert (fetched["ages"][-1], fetched["exposure_raw"]) == (100, stored["exposure_raw"])
    assert "open_age_split" in [warning["code"] for warning in fetched["warnings"]]
