import csv
import shlex
import subprocess
import zipfile
from pathlib import Path

import numpy as np
import pytest
from playwright.sync_api import expect

from app.workflows.demo import write_demo
from tests.realdata import case, real
from tests.samples import as_csv, ok, tables
from tests.serving import Server

MARKUP = "<img src=x onerror=alert(1)>'\"&"
SMALL = "/?country=DEMO&ages=60-90&years=1980-2010"


def settled(page):
    """Waits for the last figure of the view that was last asked for."""
    expect(page.locator("#progress progress")).to_be_hidden()
    expect(page.locator("#results")).to_have_attribute("aria-busy", "false")
    expect(page.locator("#annuities")).to_be_visible()


def heat_maps(page):
    plots = page.locator("#improvements .plot")
    expect(plots.locator(".hm image")).to_have_count(2)
    return plots.evaluate_all(
        "plots => plots.map(({data: [{x, y, z, zmin, zmax}]}) => ({x, y, z, zmin, zmax}))"
    )


def mean_change_of_cohort(heat_map, cohort):
    cohorts = np.array(heat_map["x"]) - np.array(heat_map["y"])[:, None]
    return np.array(heat_map["z"], dtype=float)[cohorts == cohort].mean()


def csv_file(rows):
    return {"name": "d.csv", "mimeType": "text/csv", "buffer": as_csv(rows)}


def download(page, button):
    with page.expect_download() as started:
        page.get_by_role("button", name=button, exact=True).click()
    return started.value


def test_the_demo_opens_with_every_figure(page, server):
    page.goto(server.url)
    settled(page)
    before, after = heat_maps(page)
    assert (before["zmin"], before["zmax"]) == (after["zmin"], after["zmax"])
    assert mean_change_of_cohort(before, 1919) > 0.1
    assert abs(mean_change_of_cohort(after, 1919)) < 0.03
    expect(page.locator("#warnings details:not([open])")).to_contain_text("synthetic")
    assert "`" not in page.locator("body").text_content()
    for section in page.locator("section:has(.body):not(#parts)").all():
        expect(section.locator(".plot svg").first).to_be_visible()
    expect(page.locator("#parts")).to_be_hidden()

    page.locator("#improvements .nsewdrag").first.hover()
    for word in ("Age", "year", "Cohort", "%"):
        expect(page.locator("#improvements .hovertext")).to_contain_text(word)
    page.get_by_role("button", name="1941").press("Enter")
    expect(page.locator("#suspects figcaption").first).to_contain_text("1941")
    expect(page.locator("#suspects .plot")).to_have_count(3)
    expect(page.locator("option[value=convexity]")).to_be_disabled()
    expect(page.locator("#methods")).to_contain_text("needs mid-year population")


def test_france_is_uploaded_and_its_stripes_go(page, server):
    page.goto(server.url + SMALL)
    settled(page)
    names = ("Deaths_lexis.txt", "Population.txt")
    page.set_input_files(
        "#file-input", [*(real(f"hmd/FRATNP/{name}") for name in names), real("births/FRATNP.csv")]
    )
    expect(page.locator("#subject")).to_contain_text("France")
    settled(page)
    before, after = heat_maps(page)
    assert mean_change_of_cohort(before, 1919) > 0.1
    assert abs(mean_change_of_cohort(after, 1919)) < 0.04
    expect(page.locator("#improvements figcaption")).to_contain_text(["5.10%", "2.77%"])


def test_a_zip_is_uploaded_stored_and_reopened_under_a_name_with_markup(page, server, tmp_path):
    with zipfile.ZipFile(tmp_path / "country.zip", "w") as archive:
        for path in write_demo(tmp_path / "demo"):
            archive.write(path, f"STATS/{path.name}")
    page.goto(server.url + SMALL)
    settled(page)
    content = (tmp_path / "country.zip").read_bytes()
    page.set_input_files(
        "#file-input", {"name": f"{MARKUP}.zip", "mimeType": "application/zip", "buffer": content}
    )
    expect(page.locator("#files")).to_contain_text(MARKUP)
    expect(page.locator("#link-note")).to_contain_text("Store the files")
    page.get_by_label("Store as country").fill(f"Z{MARKUP}")
    page.get_by_label("and release").fill(MARKUP)
    page.get_by_label("and release").press("Enter")
    expect(page.locator("#subject")).to_contain_text(MARKUP)

    page.goto(page.url)
    settled(page)
    expect(page.locator("#subject")).to_contain_text(MARKUP)
    expect(page.locator("main img")).to_have_count(0)
    command = page.locator("#curl").inner_text().splitlines()[1]
    assert f"release={MARKUP}" in shlex.split(command)

    download(page, "Audit report").save_as(tmp_path / "report.html")
    page.goto((tmp_path / "report.html").as_uri())
    heat_maps(page)
    expect(page.locator("#annuities .plot svg").first).to_be_visible()
    expect(page.locator(".facts", has_text="Country and release")).to_contain_text(MARKUP)
    expect(page.locator("main img")).to_have_count(0)


def test_a_bad_file_is_explained_and_leaves_no_old_figure(page, server):
    page.refusals = [422]
    page.goto(server.url + SMALL)
    settled(page)
    rows = tables()["deaths"]
    rows[2]["deaths"] = -4
    page.set_input_files("#file-input", csv_file(rows))
    expect(page.get_by_role("alert")).to_contain_text("negative")
    expect(page.get_by_role("alert")).to_contain_text("line 4")
    expect(page.locator("#improvements")).to_be_hidden()


def test_one_file_holds_deaths_and_population_and_its_recount_is_drawn(page, server):
    page.refusals = [422]
    page.goto(server.url + "/?country=DEMO&model=lc&ages=80-90&years=1990-2000")
    expect(page.locator("#verdict")).to_be_visible()
    page.set_input_files("#file-input", case("phantoms/australia.csv"))
    page.get_by_label("What australia.csv holds").select_option("deaths and population")
    expect(page.locator("#subject")).to_contain_text("ages 0-100 in 1971")
    expect(page.locator("#parts .hm image")).to_have_count(2)


def test_the_verdict_comes_first_and_a_portfolio_is_valued(page, server):
    page.refusals = [422]
    page.goto(server.url + "/?country=DEMO")
    settled(page)
    expect(page.locator("#results section").first).to_contain_text("Verdict: improved")
    expect(page.locator("select[name=model]")).to_have_value("auto")

    policies = [{"age": 70, "sex": "male", "amount": 1000}, {"age": 81, "sex": "female", "amount": 5000}]
    valued = ok(server.http.post("/value", json={"country": "DEMO", "portfolio": policies})).json()
    page.set_input_files("#portfolio-input", csv_file(policies))
    expect(page.locator("#valued")).to_contain_text(f"{valued['value']['corrected']:,.0f}")

    policies[1]["age"] = "old"
    page.set_input_files("#portfolio-input", csv_file(policies))
    expect(page.locator("#portfolio-error")).to_contain_text("line 3")
    expect(page.locator("#valued table")).to_have_count(0)


def test_a_columns_role_and_a_labels_meaning_can_be_changed(page, server):
    page.refusals = [422]
    page.goto(server.url + SMALL)
    settled(page)
    rows = [
        {"Qa": year, "age": "zork" if age == 63 else age, "deaths": 10}
        for year in (2000, 2001)
        for age in range(60, 64)
    ]
    page.set_input_files("#file-input", csv_file(rows))
    page.get_by_label("What d.csv holds").select_option("deaths")
    expect(page.get_by_role("alert")).to_contain_text("zork")
    page.get_by_label("Meaning of zork").fill("63+")
    page.keyboard.press("Tab")
    expect(page.locator("#files li > span")).to_contain_text("deaths, 2000-2001, ages 60-63")
    page.get_by_label("Role of Qa").select_option("ignore")
    expect(page.get_by_role("alert")).to_contain_text("no year column")
    page.get_by_label("Role of Qa").select_option("year")
    expect(page.locator("#files li > span")).to_contain_text("2000-2001")


def test_the_download_the_curl_and_the_address_follow_the_view(page, server, tmp_path):
    page.goto(server.url + SMALL)
    settled(page)
    page.get_by_label("Method").select_option("v6")
    page.get_by_role("combobox", name="Sex").select_option("male")
    page.get_by_label("Ages", exact=True).fill("60-80")
    page.keyboard.press("Enter")
    expect(page.locator("#curl")).to_contain_text("ages=60-80")
    page.goto(page.url)
    settled(page)

    page.get_by_label("Corrected table").select_option("window")
    saved = Path(download(page, "CSV").path()).read_text()
    asked = {"method": "v6", "sex": "male", "ages": "60-80", "years": "1980-2010", "format": "csv"}
    assert saved == ok(server.http.get("/countries/DEMO/table", params=asked)).text
    assert len(list(csv.DictReader(saved.splitlines()))) == 21 * 31
    subprocess.run(
        ["sh", "-ec", page.locator("#curl").inner_text()], cwd=tmp_path, check=True, capture_output=True
    )
    assert (tmp_path / "table.csv").read_text() == saved


def test_a_narrow_window_does_not_scroll_sideways(page, server):
    page.set_viewport_size({"width": 360, "height": 740})
    page.goto(server.url + SMALL)
    settled(page)
    for summary in page.locator("summary").all():
        summary.press("Enter")
    assert page.evaluate("document.documentElement.scrollWidth") == 360


def test_a_key_is_asked_for_and_never_shown(page, sqlite_url):
    page.refusals = [401]
    with Server(sqlite_url, "--demo", api_keys="s3cret:read") as guarded:
        page.goto(guarded.url + SMALL)
        expect(page.get_by_role("alert")).to_contain_text("API key")
        page.keyboard.type("s3cret\n")
        settled(page)
    assert "s3cret" not in page.url + page.locator("main").inner_text()


@pytest.mark.parametrize("route", ["/health", "/countries/{country}/table"])
def test_the_api_page_works_offline(page, server, route):
    page.goto(f"{server.url}/docs")
    expect(page.locator(f'[data-path="{route}"]')).to_be_visible()
