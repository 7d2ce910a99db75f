"""Every verb gives the service's numbers, in this process and through the Client."""

import doctest
import inspect
import io
import pickle
import re
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import mortcorr
from app.schemas.requests import parse_request
from app.schemas.values import ValueRequest
from mortcorr.options import plain_options

POLICIES = [
    {"id": "A1", "age": 65, "sex": "male", "amount": 12000},
    {"id": "A2", "age": 82, "sex": "male", "amount": 1.234},
]
WINDOW = {"sex": "male", "ages": "70-89", "years": "1995-2020"}
CALLS = {
    "correct": ("/correct", {"sex": "female", "shape": "cohort", "years": "1915-1925"}),
    "diagnose": ("/diagnose", {**WINDOW, "method": "none"}),
    "fit": ("/fit", {**WINDOW, "model": "apc", "exclude_years": [2003, 2005]}),
    "forecast": ("/forecast", {**WINDOW, "horizon": 5, "paths": 50, "drift_uncertainty": False}),
    "backtest": ("/backtest", {**WINDOW, "models": ["lc", "cbd"], "paths": 50}),
    "life_table": ("/life-table", {"sex": "male", "year": 2010}),
    "impact": ("/impact", {**WINDOW, "models": ["lc"], "paths": 50}),
    "project": ("/projection", {"sex": "male", "ages": "60-95", "to_year": 2030}),
    "value": ("/value", {"portfolio": POLICIES, "interest": {"1": 0.01, "5": 0.02}, "mortality_factor": 0.9}),
    "births": ("/births", {}),
}
FUNCTIONS = [name for name in mortcorr.__all__ if name[0].islower()]


@pytest.fixture(scope="module", params=CALLS)
def verb(request):
    return request.param


@pytest.fixture(scope="module")
def result(verb, data):
    return getattr(mortcorr, verb)(data, **CALLS[verb][1])


def test_the_library_gives_the_services_numbers(verb, result, server, tmp_path):
    path, options = CALLS[verb]
    sent = server.http.post(path, json={"country": "DEMO", "format": "csv", **options})
    expected = pd.read_csv(io.BytesIO(sent.content), float_precision="round_trip")
    assert_frame_equal(result.to_frame(), expected, check_dtype=False, rtol=1e-12)
    result.save(tmp_path / "result.csv")
    assert_frame_equal(pd.read_csv(tmp_path / "result.csv"), expected, rtol=1e-12)


def test_the_client_gives_the_librarys_result(verb, result, data, service):
    remote = getattr(service, verb)(data, **CALLS[verb][1])
    assert type(remote) is type(result) is getattr(mortcorr, type(result).__name__)
    assert (remote.checks, remote.warnings, repr(remote)) == (result.checks, result.warnings, repr(result))
    for name, frame in result.frames.items():
        assert_frame_equal(remote.to_frame(name), frame, rtol=1e-12)


def test_a_result_shows_itself_with_the_verdict_first(verb, result):
    shown = re.sub("<.*?>", "", result._repr_html_())
    if verb != "births":
        verdict = "unchanged" if verb == "diagnose" else "improved"
        assert shown.startswith(f"Verdict: {verdict}.")
        assert repr(result).startswith(f"Verdict: {verdict}.")
    assert "synthetic" in shown
    assert result.plot().data


def test_every_attribute_works_also_after_pickling(result):
    copy = pickle.loads(pickle.dumps(result))
    members = {name: getattr(copy, name) for name in dir(copy) if not name.startswith("_")}
    assert members["warnings"] == result.warnings


def test_matrices_have_ages_down_and_years_across(table, demo):
    assert (table.rate.index.name, table.rate.columns.name) == ("age", "year")
    assert table.deaths.loc[65, 1984] == demo.data.series["male"].deaths[65, 1984 - 1950]
    assert table.rate.loc[65, 1984] == table.deaths.loc[65, 1984] / table.exposure.loc[65, 1984]
    assert table.cohorts.loc[1919, "source"] == "births"


def test_changing_a_frame_leaves_the_result_alone(table):
    deaths = table.deaths
    deaths.iloc[:] = 0
    assert table.deaths.loc[65, 1984] > 0


def test_a_fits_terms_rebuild_its_rates(data):
    fit = mortcorr.fit(data, **WINDOW)
    assert_frame_equal(np.exp((fit.bx @ fit.kt.T).add(fit.ax, axis="index")), fit.fitted)


def test_a_value_is_the_sum_along_its_projection(data):
    q = mortcorr.project(data, sex="male", ages="60-95").q
    alive = np.cumprod([1 - q.loc[65 + term, 2021 + term] for term in range(56)])
    expected = 12000 * np.sum(alive / 1.03 ** np.arange(1, 57))
    valuation = mortcorr.value(data, pd.DataFrame(POLICIES[:1]), interest=0.03)
    assert valuation.value.corrected == pytest.approx(expected, rel=1e-9)


def test_a_table_passes_on_its_sex_method_and_window(data):
    options = {**WINDOW, "method": "v5"}
    chained = mortcorr.fit(mortcorr.correct(data, **options))
    assert chained.document == mortcorr.fit(data, **options).document


@pytest.mark.parametrize("ages", [(70, 89), [70, 89], range(70, 90), np.arange(70, 90), "70-89"])
def test_a_range_can_be_written_as_python_writes_one(data, ages):
    assert mortcorr.correct(data, ages=ages, years=np.int64(2000), method="v5").ages == list(range(70, 90))


@pytest.mark.parametrize(
    ("options", "code", "words"),
    [
        ({"sexe": "male"}, "unknown_option", "Did you mean 'sex'"),
        ({"popluation": pd.DataFrame({"age": [1]})}, "unknown_option", "Did you mean 'population'"),
        ({"sex": "men"}, "bad_option", "'male'"),
        ({"ages": range(60, 90, 5)}, "bad_option", "unbroken"),
        ({"exclude_years": (2010, 2012)}, "bad_option", "'2010-2012'"),
        ({"years": "1900-1990"}, "window_outside_data", "1950-2020"),
        ({"births": "no-such-file.csv"}, "file_not_readable", "no-such-file.csv"),
        ({"births": 12}, "bad_table", "not int"),
    ],
)
def test_bad_input_is_the_same_error_here_and_over_http(data, service, options, code, words):
    errors = []
    for fit in (mortcorr.fit, service.fit):
        with pytest.raises(mortcorr.Error, match=words) as refusal:
            fit(data, **options)
        errors.append((type(refusal.value), refusal.value.code, refusal.value.detail))
    assert errors[0] == errors[1]
    assert errors[0][1] == code


def test_a_stored_country_needs_a_client_and_makes_no_database(data, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for options in ({"country": "DEMO"}, {"data": data, "model": "li-lee", "group": ["XY"]}):
        with pytest.raises(mortcorr.Error, match=r"mortcorr\.Client"):
            mortcorr.fit(**options)
    assert not list(tmp_path.iterdir())


def test_the_library_loads_no_web_framework_and_no_database():
    script = "import sys, mortcorr; mortcorr.life_table(mortcorr.demo()); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout
    assert not {"fastapi", "starlette", "sqlalchemy", "typer"} & set(loaded.split())


def test_a_files_text_stays_text_in_a_notebook():
    rows = "".join(f"{year} {age} 5 5 10\n" for year in (2000, 2001) for age in range(60, 66))
    title = "<img src=x onerror=alert(1)>"
    deaths = f"{title}, Deaths (period 1x1)\n\nYear Age Female Male Total\n{rows}".encode()
    exposures = deaths.replace(b"Deaths", b"Exposure to risk").replace(b"5 5 10", b"500 500 1000")
    shown = mortcorr.correct(deaths=deaths, exposures=exposures, method="none")._repr_html_()
    assert "&lt;img" in shown
    assert "<img" not in shown
    frame = pd.DataFrame({"year": 2000, "age": [60, 61], "deaths": [5, 6], title: ["a", "b"]})
    assert "<img" not in mortcorr.inspect(deaths=frame)._repr_html_()


def test_a_name_that_tells_no_format_writes_nothing(table, tmp_path):
    with pytest.raises(mortcorr.Error, match=r"\.xlsx"):
        table.save(tmp_path / "table.doc")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("name", [*FUNCTIONS, "Client", "the package"])
def test_the_docstrings_example_runs(name, tmp_path, monkeypatch, server):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    documented = getattr(mortcorr, name, mortcorr)
    text = inspect.getdoc(documented).replace('"http://localhost:8000"', f'"{server.url}", "reader"')
    example = doctest.DocTestParser().get_doctest(text, {"mortcorr": mortcorr}, name, None, 0)
    failed, attempted = doctest.DocTestRunner().run(example)
    assert (failed, attempted > 0) == (0, True)
    if name in FUNCTIONS:
        described = text.partition("Returns\n")[0]
        assert [one for one in inspect.signature(documented).parameters if one not in described] == []


def test_every_route_that_computes_is_a_function(server):
    posted = [
        path for path, verbs in server.http.get("/openapi.json").json()["paths"].items() if "post" in verbs
    ]
    names = {path[1:].replace("-", "_").replace("projection", "project") for path in posted}
    assert names <= set(FUNCTIONS)
    assert all(hasattr(mortcorr.Client, name) for name in names)


@pytest.mark.parametrize(
    "curve",
    [
        {1: 0.01, 3: 0.03},
        pd.Series({1: 0.01, 3: 0.03}),
        pd.Series([0.01, 0.02, 0.03]),
        pd.Series([0.01, 0.02, 0.03], index=[1, 2, 3], name="rate"),
        pd.Series([0.0, 0.01, 0.02, 0.03], name="rate").rename_axis("year"),
    ],
)
def test_a_curve_is_read_by_its_terms(curve):
    asked = parse_request(ValueRequest, plain_options({"interest": curve}))
    assert asked.interest == pytest.approx([0.01, 0.02, 0.03])


@pytest.mark.parametrize(
    "curve",
    [
        pd.Series([0.0, 0.01, 0.02]),
        pd.Series([0.01, 0.02, 0.03], index=[30, 31, 32], name="rate"),
        pd.Series({12: 0.01, 24: 0.02}).rename_axis("months"),
    ],
)
def test_a_curve_whose_index_may_not_be_years_is_refused(data, curve):
    with pytest.raises(mortcorr.Error, match="named 'term'"):
        mortcorr.value(data, POLICIES, interest=curve)
