"""What is settled about each year of birth before anything is inferred."""

from dataclasses import dataclass, replace

import numpy as np

from app.services.births import EVEN_MEAN, EVEN_VARIANCE, Birthdays, birthdays
from app.services.correction.hmd_cohorts import known_corrected
from app.services.correction.method import starts_from_exposures, starts_from_mid_year
from app.services.correction.published import published_birthdays
from app.services.lexis import Dataset, Floats, Mask

_END_OF_JUNE = 6


@dataclass(frozen=True, eq=False)
class Known:
    """All by `grid.birth_years`.

    `birthdays` come from births, and `read_back` marks those that were read back from HMD's exposures.
    `built_in` marks the years that the raw exposures are known to allow for, and `wrongly_built_in` those
    that they allow for with births that the deaths contradict.
    """

    birthdays: Birthdays
    read_back: Mask
    built_in: Mask
    wrongly_built_in: Mask

    @property
    def settled(self) -> Mask:
        return (self.birthdays.counted | self.built_in) & ~self.wrongly_built_in

    def without(self, years: Mask, data: Dataset) -> "Known":
        """With the births of some years set aside."""
        born = self.birthdays
        kept = Birthdays(
            np.where(years, EVEN_MEAN, born.mean),
            np.where(years, EVEN_VARIANCE, born.variance),
            born.counted & ~years,
        )
        wrong = years & starts_from_v6(data)
        return replace(self, birthdays=kept, read_back=self.read_back & ~years, wrongly_built_in=wrong)


def starts_from_v6(data: Dataset) -> bool:
    return starts_from_exposures(data) and data.exposures_protocol == "v6"


def known_birthdays(data: Dataset, *, sent: bool, read_back: bool) -> Known:
    """From the births that were `sent`, and for other years from those that can be read back."""
    born = birthdays(data.births if sent else None, data.grid.birth_years)
    no_years = np.zeros_like(born.counted)
    recovered = no_years
    if read_back and not born.counted.all():
        published = published_birthdays(data)
        recovered = published.counted & ~born.counted
        born = Birthdays(
            np.where(recovered, published.mean, born.mean),
            np.where(recovered, published.variance, born.variance),
            born.counted | recovered,
        )
    built_in = known_corrected(data)
    if built_in is None:
        # Births that come with HMD's exposures are taken for those that HMD used.
        built_in = born.counted & starts_from_v6(data)
    return Known(born, recovered, built_in, no_years)


def departures(data: Dataset, born: Birthdays) -> Floats:
    """Each year's b - 1/2, and NaN without births.

    A mid-year count errs by something else, which stands in its place: b less the share born after June.
    """
    even: Floats | float = EVEN_MEAN
    if data.births is not None and starts_from_mid_year(data):
        months = data.births.of(data.grid.birth_years)
        even = months[:, _END_OF_JUNE:].sum(axis=1) / months.sum(axis=1)
    return np.where(born.counted, born.mean - even, np.nan)
