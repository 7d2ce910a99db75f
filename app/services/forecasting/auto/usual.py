"""The trend that `auto` falls back on: one pace for all ages to 80, which tapers to none at 105."""

import numpy as np

from app.services.lexis import Floats, Integers

# The mean yearly fall in women's log m at ages 20-79, in 15 populations of the Human Mortality Database,
# over the 40 years to each of these, but not before 1950. It serves for men too, whose own record is bent
# by the rise and fall of smoking.
PACES = {1969: 0.0253, 1979: 0.0211, 1989: 0.0200, 1999: 0.0176, 2009: 0.0186, 2019: 0.0196}
USUAL_PACE = PACES[max(PACES)]
# The long-term rate that actuaries most often assume.
FLAT_PACE = 0.015

_TAPER = (80, 105)


def usual_shape(ages: Integers) -> Floats:
    """The share of the usual pace that each age has."""
    return np.asarray(np.interp(ages, _TAPER, (1.0, 0.0)))


def pace_known_in(year: int) -> float:
    """The usual pace that a forecaster could have measured by then."""
    known = [last for last in PACES if last <= year]
    return PACES[max(known)] if known else FLAT_PACE
