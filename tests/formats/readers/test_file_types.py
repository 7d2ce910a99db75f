"""One table in every type of file: read alike, held to the limits, and refused clearly when damaged."""

import gzip
import shutil
import subprocess
from functools import cache

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from app.errors import MortcorrError
from app.formats.readers import read_tidy
from app.limits import Limits
from tests.formats.readers.file_types import FILE_TYPES, as_rds, deaths_frame
from tests.formats.readers.files import refusal, source
from tests.formats.readers.nation import numbers, tidy
from tests.realdata import require

YEARS, AGES = (2001, 2002), ("60", "61", "62", "63+")


def deaths(year, age, sex):
    by_sex = {"female": 100, "male": 300}
    return sum(
        by_sex[one] + 10 * (int(str(age)[:2]) - 60) + year - 2000 for one in by_sex if sex in (one, "total")
    )


FRAME = deaths_frame(YEARS, AGES, deaths)
EXPECTED = {
    (year, age, sex): deaths(year, age, sex)
    for year in YEARS
    for age in range(60, 64)
    for sex in ("female", "male", "total")
}


@cache
def saved(kind):
    return as_rds(FRAME, compression=None) if kind == "rds" else FILE_TYPES[kind](FRAME)


@pytest.mark.parametrize("kind", FILE_TYPES)
@pytest.mark.parametrize("packed", [bytes, gzip.compress])
def test_every_type_of_file_gives_the_same_table(kind, packed):
    table = tidy("deaths", packed(saved(kind)))
    assert (numbers(table), table.open_age, table.warnings) == (EXPECTED, 63, [])
    assert numbers(tidy("deaths", saved(kind), layout=table.model_dump()["layout"])) == EXPECTED


@pytest.mark.parametrize("kind", FILE_TYPES)
def test_every_type_of_file_is_under_the_limit_on_rows(kind):
    with pytest.raises(MortcorrError, match="MAX_ROWS"):
        read_tidy("deaths", source(saved(kind)), limits=Limits(max_rows=3))


@pytest.mark.parametrize("kind", [kind for kind in FILE_TYPES if kind != "csv"])
def test_a_file_cut_short_is_refused(kind):
    content = saved(kind)
    for kept in (0.3, 0.6, 0.9):
        refusal("deaths", reader=tidy, table="deaths", content=content[: int(kept * len(content))])


@pytest.mark.parametrize("kind", FILE_TYPES)
@settings(max_examples=150)
@given(
    st.lists(st.tuples(st.floats(0, 1), st.integers(0, 12), st.binary(max_size=4)), min_size=1, max_size=3)
)
def test_a_damaged_file_is_read_or_refused_by_name(kind, damage):
    content = saved(kind)
    for place, lost, put in damage:
        at = int(place * len(content))
        content = content[:at] + put + content[at + lost :]
    try:
        outcome = tidy("deaths", content).table
    except MortcorrError as error:
        outcome = error.detail
    assert outcome.startswith("deaths")


IN_R = """
ages <- 60:63; years <- 2001:2002
Dxt <- outer(ages, years, function(x, t) 300 + 10 * (x - 60) + t - 2000)
dimnames(Dxt) <- list(ages, years)
made <- function(type) structure(
    list(Dxt = Dxt, Ext = 50 * Dxt, ages = ages, years = years, type = type, series = "male", label = "X"),
    class = "StMoMoData")
saveRDS(made("central"), "central.rds", compress = "xz")
saveRDS(made("initial"), "initial.rds", compress = "bzip2")
frame <- data.frame(expand.grid(age = ages, year = years), sex = factor("male"), deaths = c(Dxt))
trap <- function() file.create("ran")
delayedAssign("promise", trap())
save(frame, trap, promise, file = "workspace.rda", eval.promises = FALSE)
"""


@pytest.fixture(scope="module")
def saved_by_r(tmp_path_factory):
    require(shutil.which("Rscript"), "Rscript is not on the PATH")
    folder = tmp_path_factory.mktemp("r")
    subprocess.run(["Rscript", "-e", IN_R], cwd=folder, check=True)
    return folder


@pytest.mark.parametrize(
    ("name", "table", "multiple"),
    [
        ("central.rds", "deaths", 1),
        ("central.rds", "exposures", 50),
        ("initial.rds", "exposures", 49.5),
        ("workspace.rda", "deaths", 1),
    ],
)
def test_what_r_saves_is_read_and_never_run(saved_by_r, monkeypatch, name, table, multiple):
    monkeypatch.chdir(saved_by_r)
    males = {cell: multiple * count for cell, count in EXPECTED.items() if cell[2] == "male"}
    assert numbers(tidy(table, (saved_by_r / name).read_bytes())) == males
    assert not (saved_by_r / "ran").exists()
