"""Whether a dataset could be of a human population, judged by its numbers alone."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from app.services.lexis import Dataset, per_dataset


@dataclass(frozen=True)
class Finding:
    code: Literal["implausible_data", "incomplete_year"]
    message: str


@per_dataset
def findings(data: Dataset) -> tuple[Finding, ...]:
    """Empty when the data is plausible."""
    found = []
    ages = data.grid.ages
    for counts in data.series.values():
        kinds = (counts.exposure, counts.population_mid, counts.population_start)
        people = next(kind for kind in kinds if kind is not None)
        known = np.isfinite(counts.deaths + people)
        died, lived = (np.where(known, cells, 0.0).sum(axis=1) for cells in (counts.deaths, people))
        children, adults, old = ages < 15, (ages >= 25) & (ages < 55), (ages >= 70) & (ages < 85)
        if children.any() and adults.any() and lived[children].mean() < 0.02 * lived[adults].mean():
            found.append("The population has no children.")
        if len(ages) > 30 and np.ptp(lived) == 0:
            found.append("The population is the same at every age.")
        if lived[old].sum() > 1000 and not 0.005 < died[old].sum() / lived[old].sum() < 0.4:
            found.append("No population has had such death rates at ages 70-84.")
    return tuple(Finding("implausible_data", message) for message in dict.fromkeys(found))
