"""The benchmark of Boumezoued and Elfassihi (2020): recover HMD's correction without seeing the births."""

from dataclasses import dataclass, replace

import numpy as np

from app.services.correction.exposures import raw_exposure
from app.services.correction.learned.features import AGES, cohort_features
from app.services.correction.learned.fitted import Examples, cell_inputs
from app.services.correction.published import published_birthdays
from app.services.correction.table import CorrectedTable
from app.services.lexis import Dataset, Floats, Mask, Sex, quotient
from app.services.spans import Span

PAPER_COUNTRIES = ("ESP", "ITA", "FRATNP", "AUT", "SWE", "FIN", "DNK", "NOR")
YEARS, COHORTS = Span(1935, 2016), Span(1915, 1950)
_Z_95 = 1.959964


def without_published_exposures(data: Dataset) -> Dataset:
    series = {sex: replace(counts, exposure=None) for sex, counts in data.series.items()}
    return replace(data, series=series, exposures_protocol="v5", corrected_from=None)


@dataclass(frozen=True, eq=False)
class Case:
    """One country: `published` is all its data, and `blind` that without births or published exposures.

    `scored` marks the benchmark's cells in which HMD had births for both cohorts.
    """

    published: Dataset
    blind: Dataset
    scored: Mask

    @classmethod
    def of(cls, data: Dataset) -> "Case":
        grid, counted = data.grid, published_birthdays(data).counted
        scored = grid.spread(counted[1:] & counted[:-1] & np.isin(grid.cohorts, COHORTS.values()))
        scored &= np.isin(grid.ages, AGES.values())[:, None] & np.isin(grid.years, YEARS.values())
        return cls(data, replace(without_published_exposures(data), births=None), scored)

    def truth(self, sex: Sex) -> Floats:
        """The indicator of each scored cell, and NaN elsewhere."""
        return np.where(self.scored, quotient(self._exposure(sex), raw_exposure(self.blind, sex)), np.nan)

    def examples(self, sex: Sex) -> Examples:
        inputs, truth = cell_inputs(self.blind.grid, cohort_features(self.blind, sex)), self.truth(sex)
        usable = np.isfinite(truth) & np.isfinite(inputs[:, :, 0])
        return Examples(inputs[usable], truth[usable])

    def error(self, sex: Sex, exposure: Floats) -> float:
        """The mean squared error of the indicator that `exposure` implies."""
        indicator = quotient(exposure, raw_exposure(self.blind, sex))
        return float(np.nanmean((indicator - self.truth(sex)) ** 2))

    def covered(self, table: CorrectedTable) -> Mask:
        """For each scored cohort, whether its 95% interval holds its true indicator."""
        grid, true = self.blind.grid, self._exposure(table.sex)
        both = np.isfinite(true) & np.isfinite(table.exposure_raw)
        lived, raw = (grid.cohort_sums(np.where(both, e, 0.0)) for e in (true, table.exposure_raw))
        indicator = quotient(lived, raw)
        inside: Mask = np.abs(table.cohort_indicator - indicator) <= _Z_95 * table.cohort_sd
        return inside[grid.cohort_sums(self.scored.astype(float)) > 0]

    def _exposure(self, sex: Sex) -> Floats:
        exposure = self.published.series[sex].exposure
        assert exposure is not None
        return exposure
