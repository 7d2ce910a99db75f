import pytest

from app.services.spans import Span


@pytest.mark.parametrize(
    ("written", "meant"),
    [("2020-22", "2020-2022"), ("1914-8", "1914-1918"), ("1990-19", "1990-2019"), ("1999–00", "1999-2000")],
)
def test_a_short_range_of_years_is_completed(written, meant):
    assert str(Span.parse(written)) == meant


@pytest.mark.parametrize("written", ["2022-20", "2020-202", "2022-2020", "100-20"])
def test_a_range_that_runs_backwards_is_refused(written):
    with pytest.raises(ValueError, match="backwards"):
        Span.parse(written)
