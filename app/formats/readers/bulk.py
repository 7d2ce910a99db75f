"""The former name of `hmd_download`."""

from app.formats.readers.hmd_download import CountryFiles, find_countries

__all__ = ["CountryFiles", "find_countries"]
