"""`/read`, and the layout that it returns and every route takes back."""

import json

from tests.samples import as_files, ok, refused, tables

INVENTED = b"Vuk;Zim;Nef\n" + b"".join(
    b"%d;m%c;%d\n" % (year, 96 + month, 100 + month) for year in (1919, 1920) for month in range(1, 13)
)
LAYOUT = {
    "births": {
        "columns": {"year": "Vuk", "month": "Zim", "value": "Nef"},
        "labels": {f"m{chr(96 + month)}": month for month in range(1, 13)},
    }
}
YEAR_END = b"year,age,sex,population\n2000,60,F,10\n2000,60,M,20\n2000,61,F,30\n2000,61,M,40\n"


def test_a_count_of_31_december_is_that_of_the_next_1_january_with_a_total(client):
    sent = {"files": {"population": YEAR_END}, "data": {"population_date": "31-december"}}
    answer = ok(client.post("/read", **sent)).json()
    assert {(row["year"], row["age"], row["sex"]): row["value"] for row in answer["rows"]} == {
        (2001, 60, "female"): 10,
        (2001, 60, "male"): 20,
        (2001, 60, "total"): 30,
        (2001, 61, "female"): 30,
        (2001, 61, "male"): 40,
        (2001, 61, "total"): 70,
    }
    assert (answer["population_date"], answer["warnings"]) == ("1-january", [])
    converted = ok(client.post("/read?format=csv", **sent)).content
    assert ok(client.post("/read", files={"population": converted})).json()["rows"] == answer["rows"]


def test_an_assumed_date_is_a_warning_until_the_layout_states_it(client):
    guessed = ok(client.post("/read", files={"population": YEAR_END})).json()
    assert [warning["code"] for warning in guessed["warnings"]] == ["population_date_assumed"]
    pinned = {"layout": json.dumps(guessed["layout"])}
    again = ok(client.post("/read", files={"population": YEAR_END}, data=pinned)).json()
    assert (again["rows"], again["warnings"]) == (guessed["rows"], [])
    changed = YEAR_END.replace(b"population", b"population,note").replace(b"0\n", b"0,x\n")
    refused(client.post("/read", files={"population": changed}, data=pinned), 422, "note")


def test_every_route_takes_a_layout_for_one_table_alone(client):
    refused(client.post("/births", files={"births": INVENTED}), 422, "layout")
    stated = {"layout": json.dumps(LAYOUT)}
    rows = ok(client.post("/read", files={"births": INVENTED}, data=stated)).json()["rows"]
    assert rows[13] == {"year": 1920, "month": 2, "value": 102}
    plain = tables() | {"births": rows}
    files = as_files(plain) | {"births": INVENTED}
    expected = ok(client.post("/correct", json=plain | {"method": "v6"})).json()["exposure"]
    assert (
        ok(client.post("/correct", files=files, data=stated | {"method": "v6"})).json()["exposure"]
        == expected
    )


def test_the_readers_warnings_reach_a_client_that_asks_for_csv(client):
    census = b"Population in thousands\nage,population\n60,10\n61,12\n"
    files = {"census": census, "births": as_files(tables())["births"]}
    dated = {"census_date": "1980-04-01"}
    shifted = ok(client.post("/census-shift?format=csv", files=files, data=dated))
    assert "in_thousands" in shifted.headers["x-warnings"]
    refused(client.post("/census-shift", files=files, data=dated | {"area": "Atlantis"}), 422, "Atlantis")
    undated = {"births": as_files(tables())["births"][1] + b"1919,unknown,70\n"}
    for route in ("/births", "/read", "/inspect"):
        assert (
            "unknown_left_out" in ok(client.post(f"{route}?format=csv", files=undated)).headers["x-warnings"]
        )
