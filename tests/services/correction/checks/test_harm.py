"""With one death rate at all ages, an annuity has a closed form, and so has the harm of an error."""

from dataclasses import replace

import numpy as np
import pytest

from app.services.correction.checks.harm import large_errors
from app.services.correction.checks.verdict import check_table
from app.services.correction.table import CorrectedTable
from app.services.lexis import Grid
from app.services.spans import Span

GRID = Grid(Span(30, 99), Span(1970, 2019))
AGE, BORN = GRID.ages[:, None], GRID.cell_cohorts
RATE, TRUTH = 0.25, np.full(GRID.size, 1e6)


def annuity(rate):
    discounted_survival = (1 - rate / 2) / (1 + rate / 2) / 1.02
    return discounted_survival / (1 - discounted_survival)


def table(too_many=1.0, **more):
    deaths, exposure, unknown = RATE * TRUTH, TRUTH * too_many, np.full(len(GRID.cohorts), np.nan)
    nobody = np.zeros(len(GRID.cohorts), dtype=bool)
    checks = check_table(GRID, deaths, exposure, exposure, nobody, nobody)
    sources = np.full(len(nobody), "none")
    return CorrectedTable(
        GRID, "male", "auto", deaths, exposure, exposure, unknown, sources, unknown, checks=checks, **more
    )


def errors_of(too_many):
    return large_errors(table(too_many), table())


def test_an_uneven_cohort_misprices_its_annuity():
    [error] = errors_of(np.where(BORN == 1950, 1.05, 1))
    assert (error.kind, error.cohort, error.age) == ("cohort", 1950, 69)
    assert error.price_error == pytest.approx(annuity(RATE) / annuity(RATE * 1.05) - 1, abs=5e-4)


@pytest.mark.parametrize(("born", "too_many"), [(1950, 1.016), (1915, 1.2), (1975, 1.2)])
def test_a_cohort_that_is_slightly_out_or_dead_or_young_is_no_large_error(born, too_many):
    wrong = table(np.where(born == BORN, too_many, 1))
    assert [one.cohort for one in wrong.checks.remaining] == [born]
    assert large_errors(wrong, table()) == []


def test_a_seam_counts_where_an_error_starts_and_not_where_it_ended():
    [error] = errors_of(np.where((BORN == 1946) & (AGE >= 72), 0.95, 1))
    assert (error.kind, error.cohort) == ("seam", 1946)
    assert error.price_error == pytest.approx(annuity(RATE) / annuity(RATE * 0.95) - 1, abs=5e-4)
    assert errors_of(np.where((BORN == 1935) & (AGE < 80), 1.05, 1)) == []


def test_an_error_above_the_ages_of_the_checks_is_found():
    assert [one.cohort for one in errors_of(np.where((BORN == 1923) & (AGE >= 91), 1.1, 1))] == [1923]


@pytest.mark.parametrize(("applied", "kind"), [(True, "count"), (False, "doubted_count")])
def test_a_count_that_was_not_recounted_is_an_error_if_it_moves_a_price(applied, kind):
    def errors(too_many):
        details = {"recount": {"ages": [55, 99], "largest": 1 / too_many - 1, "applied": applied}}
        return large_errors(table(too_many), table(1.0 if applied else too_many, details=details))

    [error] = errors(1.03)
    assert error.kind == kind
    assert error.price_error == pytest.approx(annuity(RATE / 1.03) / annuity(RATE) - 1, abs=1e-3)
    assert errors(1.005) == []


def test_a_recounted_table_has_no_error_in_its_count():
    by_auto = table(details={"recount": {"ages": [55, 99], "largest": -0.1, "applied": True}})
    assert large_errors(table(1.05, cells={"recount": np.full(GRID.size, 0.95)}), by_auto) == []


@pytest.mark.parametrize("known", [AGE < 50, AGE < 57, GRID.years < 2000, GRID.years == 1970])
def test_missing_cells_are_no_error(known):
    gappy = replace(table(), exposure=np.where(known, TRUTH, np.nan))
    assert large_errors(gappy, gappy) == []
