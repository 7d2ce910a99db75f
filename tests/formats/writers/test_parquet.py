"""A Parquet export has the numbers of the JSON, and can be uploaded again."""

import io
import json

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest

from tests.samples import matrix, ok, refused, tables

WINDOW = "/countries/DEMO/table?years=1978-1982"


def test_it_has_the_numbers_and_the_provenance(client):
    document = ok(client.get(f"{WINDOW}&sex=male")).json()
    export = pq.read_table(io.BytesIO(ok(client.get(f"{WINDOW}&sex=male&format=parquet")).content))
    for name in ("deaths", "exposure_raw", "exposure", "rate"):
        cells = export.to_pandas().pivot(index="age", columns="year", values=name)
        np.testing.assert_array_equal(cells, matrix(document, name))
    assert json.loads(export.schema.metadata[b"mortcorr"])["id"] == document["id"]


def test_a_column_without_values_keeps_its_type(client):
    export = pq.read_table(io.BytesIO(ok(client.post("/correct?format=parquet", json=tables())).content))
    assert (export["open_age"].null_count, str(export["open_age"].type)) == (9, "int64")


@pytest.mark.parametrize("route", ["/life-table?year=1980&method=v6&", "/births?"])
def test_a_document_has_the_rows_of_its_csv(client, route):
    parquet, csv = (
        io.BytesIO(ok(client.post(f"{route}format={name}", json={"country": "DEMO"})).content)
        for name in ("parquet", "csv")
    )
    pd.testing.assert_frame_equal(pd.read_parquet(parquet), pd.read_csv(csv), check_dtype=False)


@pytest.mark.parametrize("method", ["auto", "v6"])
def test_it_is_read_back_and_not_corrected_again(client, method):
    document = ok(client.get(f"{WINDOW}&sex=male&method={method}")).json()
    export = ok(client.get(f"{WINDOW}&sex=male&method={method}&format=parquet")).content
    again = ok(client.post("/correct", files={"deaths": export, "exposures": export})).json()
    for name in ("ages", "years", "open_age", "sex"):
        assert again[name] == document[name]
    for name in ("deaths", "exposure", "rate"):
        np.testing.assert_allclose(matrix(again, name), matrix(document, name), rtol=1e-14)


def test_another_shape_is_not_read_back_as_a_period_table(client):
    export = ok(client.get("/countries/DEMO/table?years=1950-1955&shape=cohort&format=parquet")).content
    refused(client.post("/correct", files={"deaths": export, "exposures": export}), 422)
