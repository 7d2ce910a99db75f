"""XTbML as the Society of Actuaries' own tables have it."""

from importlib.resources import files
from xml.etree.ElementTree import fromstring

import numpy as np
import pytest

from tests.samples import matrix, ok, tables
from tests.serving import in_process


def exported(client, query):
    return fromstring(ok(client.get(f"/countries/DEMO/table?sex=male&format=xtbml&{query}")).content)


def soa_table(number):
    return fromstring((files("pymort") / "table_xml" / f"t{number}.xml").read_bytes())


def coded_tags(root):
    return {element.tag for element in root.iter() if "tc" in element.attrib}


def test_every_element_that_the_soa_codes_has_a_code(client):
    ours = exported(client, "years=1980")
    assert coded_tags(ours) == coded_tags(soa_table(1))
    assert ours.find(".//Nation").get("tc") == "0"


def test_nations_have_the_soas_codes(sqlite_url):
    with in_process(sqlite_url) as client:
        for country, code in {"FRATNP": "33", "GBRTENW": "44", "Canada": "2", "USA": "1", "XY": "0"}.items():
            body = {**tables(), "country": country, "release": "1", "format": "xtbml"}
            root = fromstring(ok(client.post("/correct", json=body)).content)
            assert root.find(".//Nation").get("tc") == code


def test_a_living_cohort_ends_at_its_last_observed_age(client):
    document = ok(client.get("/countries/DEMO/table?sex=male&shape=cohort&years=1950")).json()
    observed = np.array(document["ages"])[np.isfinite(matrix(document, "rate")[:, 0])]
    root = exported(client, "shape=cohort&years=1950")
    values = {int(cell.get("t")): float(cell.text) for cell in root.iter("Y")}
    assert list(values) == observed.tolist()
    assert int(root.find(".//MaxScaleValue").text) == observed[-1] < 80
    assert max(values.values()) < 0.2


@pytest.mark.parametrize("query", ["shape=cohort&years=1880-1990", "years=1950-1990"])
def test_no_empty_age_comes_before_a_final_one(client, query):
    rows = exported(client, query).findall(".//Values/Axis")
    q = np.array([[cell.text or "nan" for cell in row.iter("Y")] for row in rows], dtype=float)
    closed = q[-1] == 1
    assert closed.any()
    assert np.isfinite(q[90:, closed]).all()
    assert np.isnan(q[-2:, ~closed]).all()


def test_q_and_rate_name_the_same_table(client):
    def values(field):
        return [cell.text for cell in exported(client, f"years=1980&fields={field}").iter("Y")]

    assert values("q") == values("rate") != values("rate_raw") == values("q_raw")
