"""Ways to cut, shrink and spoil a dataset."""

from dataclasses import replace

import numpy as np

from app.services.lexis import Counts, Dataset
from app.services.spans import Span

PEOPLE = ("population_start", "population_end", "population_mid", "exposure")
SEXES = ("female", "male")


def held(counts):
    return {name: cells for name in ("deaths", *PEOPLE) if (cells := getattr(counts, name)) is not None}


def cut(data, ages=None, years=None):
    grid = data.grid.window(ages and data.grid.age_span.overlap(Span(*ages)), years and Span(*years))
    series = {
        sex: Counts(**{name: data.grid.cut(cells, grid) for name, cells in held(counts).items()})
        for sex, counts in data.series.items()
    }
    return Dataset(grid, series)


def of_sexes(grid, female, male):
    total = Counts(**{name: cells + getattr(male, name) for name, cells in held(female).items()})
    return Dataset(grid, {"female": female, "male": male, "total": total})


def changed(data, deaths=np.copy, people=np.copy):
    def change(counts):
        return Counts(
            **{name: (people if name in PEOPLE else deaths)(cells) for name, cells in held(counts).items()}
        )

    return of_sexes(data.grid, *(change(data.series[sex]) for sex in SEXES))


def times(factor, ages=slice(None), years=slice(None)):
    def scaled(cells):
        cells = cells.copy()
        cells[ages, years] *= factor
        return cells

    return scaled


def older_by(years):
    def shifted(cells):
        moved = np.roll(cells, years, axis=0)
        moved[slice(years) if years > 0 else slice(years, None)] = np.nan
        return moved

    return shifted


def shrunk(data, share, seed=0):
    random = np.random.default_rng(seed)
    return changed(data, lambda deaths: random.poisson(share * deaths).astype(float), times(share))


def with_deaths_swapped(data):
    female, male = (data.series[sex] for sex in SEXES)
    return of_sexes(data.grid, replace(female, deaths=male.deaths), replace(male, deaths=female.deaths))


def as_exposures(data):
    series = {
        sex: Counts(counts.deaths, exposure=(counts.population_start + counts.population_end) / 2)
        for sex, counts in data.series.items()
    }
    return Dataset(data.grid, series)
