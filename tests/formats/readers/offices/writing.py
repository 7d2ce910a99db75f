"""What the samples share: their register, and labels of ages."""

from functools import cache

MF = ("male", "female")
MONTHS = range(1, 13)
FROM_FILE, ASSUMED = "population_date_from_file", "population_date_assumed"
SAMPLES = {}


def sample(make):
    SAMPLES[make.__name__.replace("_", " ")] = cache(make)
    return make


def upto(top):
    return range(top + 1)


def label(age, top, single="{}", last="{}+", first=None, total="Total"):
    if age is None:
        return total
    return last.format(age) if age == top else first if age == 0 and first else single.format(age)
