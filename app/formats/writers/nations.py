"""XTbML's code for a nation. In the SOA's tables it is the telephone code, but for Canada's 2."""

from app.formats.vocabulary.countries import country_of
from app.schemas.common import About

_UNKNOWN = "0"
_CODES = """
    ALB 355, ARG 54, AUS 61, AUT 43, BEL 32, BGR 359, BLR 375, BRA 55, CAN 2, CHE 41, CHL 56, CHN 86, COL 57,
    CYP 357, CZE 420, DEU 49, DEUTE 49, DEUTW 49, DNK 45, ESP 34, EST 372, FIN 358, FRA 33, GBR 44,
    GBR_NIR 44, GBR_SCO 44, GBRTENW 44, GRC 30, HKG 852, HRV 385, HUN 36, IND 91, IRL 353, ISL 354, ISR 972,
    ITA 39, JPN 81, KOR 82, LTU 370, LUX 352, LVA 371, MEX 52, MLT 356, NLD 31, NOR 47, NZL 64, POL 48,
    PRT 351, ROU 40, RUS 7, SGP 65, SRB 381, SVK 421, SVN 386, SWE 46, TUR 90, TWN 886, UKR 380, USA 1, ZAF 27
"""
_BY_COUNTRY = {country_of(country): code for country, code in map(str.split, _CODES.split(","))}


def nation_code(about: About) -> str:
    """By the title of the data, or else by the name that it is stored under."""
    names = () if about.provenance.synthetic else (about.provenance.title, about.country)
    countries = (country_of(name) for name in names if name)
    return next((_BY_COUNTRY[name] for name in countries if name and name in _BY_COUNTRY), _UNKNOWN)
