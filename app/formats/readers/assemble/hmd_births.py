"""Where HMD's correction begins. Its version 6 exposures do not say, and its births only ever grow.

Each year is the first cohort whose published exposures differ from version 5 in the releases of 2017-2024.
"""

FIRST_CORRECTED_COHORT = {
    "Austria": 1914,
    "Belarus": 1964,
    "Denmark": 1901,
    "England and Wales, Total Population": 1938,
    "Finland": 1859,
    "France, Total Population": 1861,
    "Italy": 1900,
    "Norway": 1931,
    "Poland": 1985,
    "Spain": 1900,
    "Sweden": 1911,
    "Switzerland": 1871,
    "Ukraine": 1968,
    "West Germany": 1946,
}
