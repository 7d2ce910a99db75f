"""Table 1 of Cairns et al. (2016): males aged 81 and 82 at a census at the end of April 2001."""

import pytest

from tests.samples import ok, refused

MONTHS = [113_475 / 2] * 2 + [524_566 / 10] * 10 + [99_174 / 2] * 2 + [752_725 / 10] * 10
EXAMPLE = {
    "census_date": "2001-04-30",
    "census": [{"age": 81, "population": 115_545}, {"age": 82, "population": 72_114}],
    "births": [
        {"year": 1918 + month // 12, "month": month % 12 + 1, "births": births}
        for month, births in enumerate(MONTHS, start=4)
    ],
}


def shifted(client, **changes):
    return ok(client.post("/census-shift", json=EXAMPLE | changes)).json()


def test_the_papers_example(client):
    answer = shifted(client)
    assert answer["population_even"] == [None, pytest.approx(79_352.5, abs=0.05)]
    assert answer["population"] == [None, pytest.approx(72_739.8, abs=0.05)]
    assert answer["source"] == ["none", "births"]


def test_mortality_thins_the_eldest_of_each_age(client):
    """Those about to turn 83 are 5 months older than the mean of their age, and die at about 7% a year."""
    census = [{"age": 81, "population": 0}, {"age": 82, "population": 72_114}]
    leaving = 72_114 - shifted(client, census=census, allow_for_mortality=True)["population"][1]
    assert leaving == pytest.approx(72_114 * 113_475 / 638_041 * (1 - 0.07 * 5 / 12), rel=0.003)


def test_a_census_after_mid_year_moves_people_down(client):
    births = [{"year": y, "month": m, "births": 100} for y in range(1915, 1925) for m in range(1, 13)]
    answer = shifted(client, census_date="2001-09-30", births=births)
    assert answer["population"] == [pytest.approx(0.75 * 115_545 + 0.25 * 72_114), None]


def test_births_are_needed(client):
    body = {name: value for name, value in EXAMPLE.items() if name != "births"}
    refused(client.post("/census-shift", json=body), 422, "births")
