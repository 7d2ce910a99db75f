"""A population in which nobody migrates, with its deaths by triangle, and the tables an office would send."""

import numpy as np

AGES, YEARS = np.arange(60, 111), np.arange(1980, 2010)


def closed_population(improvement=0.0, scale=1.0, years=YEARS):
    """`people[age, year]` on each 1 January, and `lower` and `upper` deaths. Nobody outlives age 110.

    Cohorts differ in size by up to a third, and rates fall by `improvement` a year.
    """
    born = np.arange(years[0] - 112, years[-1] - 58)
    size = 50_000 * scale * (1 + 0.15 * np.sin(1.7 * born) + 0.002 * (born - 1900))
    people = np.zeros((len(AGES), len(years) + 1))
    lower, upper = np.zeros((2, len(AGES), len(years)))
    for cohort, alive in zip(born, size, strict=True):
        for row, age in enumerate(AGES):
            for triangle, year, middle in ((lower, cohort + age, 1 / 3), (upper, cohort + age + 1, 2 / 3)):
                odds = 0.8 * np.exp(0.12 * (age + middle - 100))
                rate = odds / (1 + odds) * (1 - improvement) ** (year - 2000)
                dying = alive if age == AGES[-1] and triangle is upper else alive * -np.expm1(-rate / 2)
                column = year - years[0]
                if triangle is upper and 0 <= column <= len(years):
                    people[row, column] = alive
                if 0 <= column < len(years):
                    triangle[row, column] = dying
                alive = alive - dying
    return people, lower, upper


def exposures(people, lower, upper):
    return (people[:, :-1] + people[:, 1:]) / 2 + (lower - upper) / 6


def rows(cells, open_age=110, first_year=YEARS[0], **labels):
    """`open_age` may be a function of the year."""
    listed = []
    for year, column in enumerate(cells.T.tolist(), int(first_year)):
        singles = (open_age(year) if callable(open_age) else open_age) - int(AGES[0])
        counts = {**dict(zip(AGES[:singles].tolist(), column, strict=False))}
        counts[f"{AGES[singles]}+"] = sum(column[singles:])
        listed += [{"year": year, "age": age, "value": count, **labels} for age, count in counts.items()]
    return listed


def office(kind, people, lower, upper, open_age=110, deaths_open_age=110, **labels):
    """The tables of a request. `kind` is `triangles`, `squares`, `mid-year` or `exposures`."""
    deaths = rows(lower + upper, deaths_open_age, **labels)
    if kind == "triangles":
        deaths = rows(lower, deaths_open_age, triangle="lower", **labels)
        deaths += rows(upper, deaths_open_age, triangle="upper", **labels)
    counted = people if kind in ("triangles", "squares") else exposures(people, lower, upper)
    return {
        "deaths": deaths,
        "exposures" if kind == "exposures" else "population": rows(counted, open_age, **labels),
    }


def date_of(kind):
    return {"triangles": "1-january", "squares": "1-january", "mid-year": "mid-year"}.get(kind)


KINDS = ("triangles", "squares", "mid-year", "exposures")
