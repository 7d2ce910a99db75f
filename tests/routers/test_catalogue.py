import pytest

from tests.samples import as_files, ok, tables

METHODS = "auto none v5 v6 ratio convexity triangles bayesian regression neural inferred"
MODELS = "lc lc-svd lcs fdm cbd apc rh m7 quadratic plat plat-full li-lee auto"


def test_every_method_and_model_is_listed(client):
    listed = ok(client.get("/methods")).json()
    methods = {method["name"]: method for method in listed["methods"]}
    assert set(methods) >= set(METHODS.split())
    assert {model["name"] for model in listed["models"]} >= set(MODELS.split())
    assert [model["name"] for model in listed["models"] if model["forecast_only"]] == ["auto"]
    assert set(methods["triangles"]["needs"]) == {"triangles", "population", "births"}
    assert methods["bayesian"]["options"]["theta"]["default"] == 0.9


def test_an_obstacle_is_the_refusal_that_a_correction_would_get(client):
    sent = {table: rows for table, rows in tables().items() if table != "births"}
    holdings = ok(client.post("/correct", json=sent)).json()["provenance"]["holdings"]
    listed = ok(client.get("/methods", params={"holdings": ",".join(holdings)})).json()["methods"]
    obstacles = {method["name"]: method["obstacle"] for method in listed if method["obstacle"]}
    assert set(obstacles) == {"v6", "ratio", "convexity", "triangles"}
    for name, obstacle in obstacles.items():
        assert client.post("/correct", json=sent | {"method": name}).json()["detail"] == obstacle


@pytest.mark.parametrize("sent", [("births",), ("deaths", "population", "births")])
def test_births_and_their_mean_birthday(client, sent):
    answer = ok(client.post("/births", files=as_files({table: tables()[table] for table in sent}))).json()
    row = answer["years"].index(1919)
    assert answer["births"][row] == [100] * 6 + [300] * 6
    # Equal months would give 5/8; the second half of the year starts a day and a half early.
    assert answer["mean_birthday"][row] == pytest.approx(5 / 8, abs=0.004)
