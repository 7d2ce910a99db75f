"""mortcorr removes false cohort effects from national mortality tables."""

__version__ = "0.3.0"
