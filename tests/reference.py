"""Deaths and exposures for tests of models: peers' reference data, HMD countries and synthetic ones."""

import json
from functools import cache

import pandas as pd

from app.services.correction.registry import METHODS
from app.services.correction.table import correct
from app.services.forecasting.classical.basis import ClassicalBasis
from app.services.forecasting.classical.period import TrendOptions
from app.services.forecasting.classical.spec import ModelSpec
from app.services.lexis import Grid
from app.services.models.fit import Experience, FitOptions
from app.services.models.registry import MODELS
from app.services.spans import Span
from app.services.synthetic import Scenario, simulate
from tests.realdata import real


@cache
def peer(name):
    """What the R package `name` gave."""
    return json.loads(real(f"reference/{name}.json").read_text())


def _from_rows(rows):
    deaths, exposure = (
        rows.pivot(index="age", columns="year", values=name) for name in ("deaths", "exposure")
    )
    grid = Grid(*(Span(int(axis[0]), int(axis[-1])) for axis in deaths.axes))
    return Experience(grid, deaths.to_numpy(float), exposure.to_numpy(float))


@cache
def england_and_wales(ages="55-89"):
    return window(_from_rows(pd.read_csv(real("reference/ew_male_1961_2011.csv"))), ages)


@cache
def france(sex):
    rows = pd.read_csv(real("reference/france_1950_2006.csv")).query(f"sex == '{sex}' and age <= 100")
    return _from_rows(rows.assign(deaths=rows["rate"] * rows["exposure"]))


def window(experience, ages=None, years=None):
    return experience.window(*(span and Span.parse(span) for span in (ages, years)))


def corrected(data, sex, method, ages=None, years=None):
    table = correct(data, sex, METHODS[method])
    return window(Experience(table.grid, table.deaths, table.exposure), ages, years)


@cache
def village(seed=1):
    """A country of about 50,000 people."""
    return simulate(Scenario(yearly_births=650, seed=seed)).data


def fitted(model, experience, **options):
    return MODELS[model].fit(experience, FitOptions(**options), None)


def male_basis(model, experience, trends=None, **options):
    spec = ModelSpec(MODELS[model], FitOptions(**options), trends or TrendOptions())
    return ClassicalBasis.of(spec, experience, "male")
