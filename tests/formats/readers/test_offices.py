"""Each layout of `offices` is read rightly, and each guess is named."""

import pytest

from tests.formats.readers.nation import numbers
from tests.formats.readers.offices import SAMPLES


@pytest.mark.parametrize("name", SAMPLES)
def test_an_offices_layout_is_read_with_its_guesses_named(name):
    sample = SAMPLES[name]()
    table = sample.read()
    assert numbers(table) == pytest.approx(sample.expected())
    assert (table.open_age, table.population_date) == (sample.top, sample.date)
    assert {notice.code for notice in table.warnings} == sample.warns
