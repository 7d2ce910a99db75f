"""The table of severities, the code and the manual name the same warnings."""

import re
from pathlib import Path

from app.services.severities import SEVERITIES

ROOT = Path(__file__).resolve().parents[1]
SOURCES = [path.read_text() for path in (ROOT / "app").rglob("*.py") if path.name != "severities.py"]


def codes_given(source):
    """Literal codes, in a call of `Notice` or on their way to one."""
    calls = re.findall(r'(?:\bNotice|\._assumed)\(\s*"(\w+)"', source)
    named = re.findall(r'\bcode(?:, \w+)* = "(\w+)"', source) if "Notice(code" in source else []
    return {*calls, *named}


def test_every_warning_that_the_code_gives_has_a_severity():
    given = set().union(*map(codes_given, SOURCES))
    assert {"correction_worsens", "band_too_wide", "area_assumed"} <= given
    assert given - SEVERITIES.keys() == set()


def test_every_code_with_a_severity_is_in_use():
    everything = "".join(SOURCES)
    assert [code for code in SEVERITIES if f'"{code}"' not in everything] == []


def test_the_manual_lists_every_code_once_with_its_severity():
    manual = (ROOT / "docs/warnings.md").read_text()
    sections = re.findall(r"^## (Serious|Caution|Note)$(.*?)(?=^## |\Z)", manual, re.MULTILINE | re.DOTALL)
    listed = [
        (code, heading.lower())
        for heading, section in sections
        for code in re.findall(r"^\| `(\w+)` \| \S", section, re.MULTILINE)
    ]
    assert sorted(listed) == sorted(SEVERITIES.items())
