"""HMD's downloads, of one country and of all, and the limits on what is unpacked."""

import gzip
import io
import pickle
import re
import tracemalloc
import zipfile

import pytest

from app.errors import BadInput, TooLarge
from app.formats.readers.hmd_download import find_countries
from app.limits import Limits
from tests.formats.readers.files import (
    BIRTHS,
    DEATHS,
    FEMALES,
    HMD_DEATHS,
    HMD_POPULATION,
    MALE_DEATHS,
    MALES,
    POPULATION,
    assert_is_the_country,
    hmd,
    read,
    refusal,
    xlsx,
    zipped,
)

GROUPED = ("0", "1-4", "5+")
STATS = {
    "Deaths_1x1.txt": HMD_DEATHS,
    "Deaths_5x1.txt": hmd("Xland, Deaths (period 5x1)", MALE_DEATHS, MALE_DEATHS, GROUPED),
    "Population.txt": HMD_POPULATION,
    "Population5.txt": hmd("Xland, Population size (abridged)", MALES, MALES, GROUPED),
    "Exposures_1x1.txt": hmd("Xland, Exposure to risk (period 1x1)", FEMALES + 5, MALES + 5),
    "cExposures_1x1.txt": hmd("Xland, Exposure to risk (cohort 1x1)", MALES, MALES),
    "Mx_1x1.txt": hmd("Xland, Death rates (period 1x1)", MALE_DEATHS / 100, MALE_DEATHS / 100),
    "bltper_1x1.txt": "Xland, Life tables (period 1x1), Total\n\nYear Age mx qx\n2000 0 0.5 0.4\n",
    "Births.txt": "Xland, Births (1-year)\n\nYear Female Male Total\n2000 1 2 3\n",
}
INPUT = {
    "birthbymonth.txt": "PopName,Year,Month,Births,LDB\n"
    + "".join(f"XYZ,1999,{m},{m},1\n" for m in range(1, 13)),
    "birth.txt": "PopName,Area,Sex,Year,Births,LDB\nXYZ,1,f,1999,5,1\n",
    "death.txt": "PopName,Year,Sex,Age,AgeInterval,Lexis,Deaths,LDB\nXYZ,2000,f,0,1,TL,99,1\n",
    "tadj.txt": "PopName,Year,Age,Sex,Type,Value,LDB\nXYZ,2000,0,f,Vx,1.1,1\n",
}


def by_country(code):
    return {f"{code}/STATS/{name}": text for name, text in STATS.items()} | {
        f"{code}/InputDB/{code}{name}": text for name, text in INPUT.items()
    }


def by_statistic(code):
    return {f"stats/{name[:-4]}/{code}.{name}": text for name, text in STATS.items()} | {
        f"InputDB/{name[:-4]}/{code}{name}": text for name, text in INPUT.items()
    }


def assert_is_the_download(data):
    assert_is_the_country(data)
    assert (data.series["male"].exposure[0, 0], data.births.months[0, 11], data.warnings) == (4005, 12, ())


def test_a_country_download_is_recognised_by_content():
    files = {f"{number}.dat": text for number, text in enumerate(by_country("XYZ").values())}
    data = read(None, None, archive=zipped(files | {"docs/notes.pdf": b"%PDF-1.4\0", "Thumbs.db": b"\0\1"}))
    assert_is_the_download(data)
    assert data.inputs["deaths"]["name"] == "upload: 0.dat"


def test_a_table_sent_beside_an_archive_takes_the_place_of_its_own():
    data = read(None, None, archive=zipped(by_country("XYZ")), births=BIRTHS)
    assert data.births.months[0, 0] == 5001


def test_an_archive_of_tidy_files():
    truth = "year,age,true_female,true_male\n2000,0,1,2\n"
    assert_is_the_country(
        read(None, None, archive=zipped({"a": DEATHS, "b": POPULATION, "truth.csv": truth}))
    )
    refusal(
        "no table of population",
        "'a'",
        deaths=None,
        population=None,
        archive=zipped({"a": DEATHS, "b": truth}),
    )


def test_an_archive_of_several_countries():
    other = {name: text.replace("Xland", "Yland").replace("10.00", "9.00") for name, text in STATS.items()}
    archive = zipped(by_country("XYZ") | other)
    refusal("'Xland', 'Yland'", deaths=None, population=None, archive=archive)
    assert_is_the_country(read(None, None, archive=archive, area="Xland"))


@pytest.mark.parametrize("packed", [False, True])
@pytest.mark.parametrize("arrangement", [by_country, by_statistic])
def test_a_bulk_download(tmp_path, arrangement, packed):
    files = (
        arrangement("XYZ") | arrangement("GBR_NP") | arrangement("BAD") | {"__MACOSX/A/._Population.txt": ""}
    )
    files |= {
        name: "<html>Log in</html>" for name in files if "BAD" in name and name.endswith("Population.txt")
    }
    for name, content in ({"all.zip": zipped(files)} if packed else files).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_bytes(content if packed else content.encode())
    bad, *good = pickle.loads(pickle.dumps(find_countries(tmp_path / "all.zip" if packed else tmp_path)))
    assert [country.code for country in (bad, *good)] == ["BAD", "GBR_NP", "XYZ"]
    for country in good:
        assert_is_the_download(country.read(Limits()))
    refusal("HTML", reader=bad.read, limits=Limits())


def test_a_download_without_countries(tmp_path):
    (tmp_path / "notes.txt").write_text("nothing")
    for path in (tmp_path, tmp_path / "notes.txt"):
        with pytest.raises(BadInput):
            find_countries(path)


def with_part(name, change):
    with zipfile.ZipFile(io.BytesIO(xlsx({"a": [["year", "age", "deaths"], [2000, 0, 1]]}))) as book:
        return zipped(
            {part: change(book.read(part)) if name in part else book.read(part) for part in book.namelist()}
        )


SMALL = Limits(max_unpacked_bytes=1_000_000, max_rows=10_000)
ZEROS = b"0" * 900_000
BOMBS = {
    "gzip": lambda: gzip.compress(ZEROS) * 50,
    "zip": lambda: zipped({"d": ZEROS * 50}),
    "nested": lambda: zipped({str(number): gzip.compress(ZEROS) for number in range(50)}),
    "xlsx": lambda: with_part("sheet1", lambda part: part + ZEROS * 50),
    "a far cell": lambda: with_part("sheet1", lambda part: part.replace(b'r="C2"', b'r="XFD9000"')),
    "rows": lambda: b"year,age,deaths\n" + b"2000,1,1\n" * 200_000,
    "one wide row": lambda: b"year,age,deaths\n" + b"2000,1,1\n" * 5000 + b"1," * 50_000,
    "json keys": lambda: [{str(number): 1} for number in range(5000)],
}


@pytest.mark.parametrize("bomb", BOMBS)
def test_too_much_is_refused_before_the_memory_is_taken(bomb):
    content = BOMBS[bomb]()
    tracemalloc.start()
    try:
        with pytest.raises(TooLarge, match="MORTCORR_MAX_"):
            read(content, limits=SMALL)
        assert tracemalloc.get_traced_memory()[1] < 10_000_000
    finally:
        tracemalloc.stop()


def test_a_workbook_that_promises_more_strings_than_it_has():
    book = with_part(
        "sharedStrings", lambda part: re.sub(rb'uniqueCount="\d+"', b'uniqueCount="999999999999"', part)
    )
    assert read(book).series["total"].deaths.item() == 1


def test_the_limits_on_ages_and_years_are_settings():
    refusal("0 to 1.", limits=Limits(max_age=1))
    refusal("1500-2001", limits=Limits(max_year=2001))
