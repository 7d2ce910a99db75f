"""What labels are in any language, because the numbers in them count up: ages, years or months."""

import re
from collections import Counter
from collections.abc import Collection, Iterable
from itertools import pairwise

from app.formats.vocabulary.periods import LIKELY_YEARS, read_period
from app.formats.vocabulary.words import bare

OLDEST, FEWEST_AGES = 130, 15
_WEEKS = 53
_MOST = 0.8
_NUMBERED = re.compile(r"([^0-9]{0,40})([0-9]{1,4})([^0-9]{0,40})")
_MARKED_YEAR = re.compile(r"([0-9]{4})(?:[ /]?(?:[0-9](?:, ?[0-9])*|[a-z])|1[0-9])(?:[.,]0+)?")
# Where a label has a population's date, it has one of these months.
_MONTHS_OF_COUNTS = {1, 6, 7, 12}


def numbered(labels: Iterable[str]) -> dict[str, tuple[str, int]]:
    """For each label with one number: its words, with `#` for the number, and the number."""
    found = ((label, _NUMBERED.fullmatch(bare(label))) for label in labels)
    return {label: (f"{match[1]}#{match[3]}", int(match[2])) for label, match in found if match}


def role_of_run(numbers: Collection[int]) -> str | None:
    """Days and weeks stop too soon to be ages. A few numbers may be missing."""
    distinct = sorted(set(numbers))
    steps = Counter(after - before for before, after in pairwise(distinct))
    if not steps or steps[1] < _MOST * steps.total():
        return None
    if set(range(1, 13)) <= set(distinct) <= {*range(14), 99}:
        return "month"
    if distinct[0] in LIKELY_YEARS and distinct[-1] in LIKELY_YEARS:
        return "year"
    return "age" if len(distinct) >= FEWEST_AGES and _WEEKS < distinct[-1] <= OLDEST else None


def years_with_words(labels: Collection[str]) -> dict[str, str]:
    """Such as `Año 2019`, where most labels have the same short words."""
    found = {label: one for label, one in numbered(labels).items() if one[1] in LIKELY_YEARS}
    usage = Counter(wording for wording, _ in found.values())
    return {
        label: str(year)
        for label, (wording, year) in found.items()
        if len(wording) <= 12 and 2 * usage[wording] > len(labels) - 2 and not read_period(label)
    }


def years_with_marks(labels: Collection[str]) -> dict[str, str]:
    """`20081` is 2008 with a footnote, if it fills a gap in a run of years that are not all dated."""
    marked = {label: match[1] for label in labels if (match := _MARKED_YEAR.fullmatch(bare(label)))}
    periods = {label: read_period(label) for label in labels} if marked else {}
    years = [one.year for label, one in periods.items() if one and one.year and label not in marked]
    years += map(int, marked.values())
    dated = [one for one in periods.values() if one and one.month]
    is_run = len(set(years)) == len(years) > 2 and role_of_run(years) == "year"
    return marked if is_run and 2 * len(dated) < len(years) else {}


def are_months(months: Collection[int]) -> bool:
    """`Mar` and `Sep` may be the married and the separated, unless other months are there."""
    return len(set(months)) > 2 or set(months) <= _MONTHS_OF_COUNTS
