"""Names and codes of countries, to pick one from a file and to tell when two files are of different ones."""

import re

from app.formats.vocabulary.words import bare, fold

# Two-letter code, three-letter code, then HMD's codes and names in other languages.
_COUNTRIES = """
    AL ALB; Albania
    AR ARG; Argentina
    AU AUS; Australia; Australie; Australien
    AT AUT; Austria; Autriche; Österreich; Oostenrijk
    BY BLR; Belarus; Biélorussie
    BE BEL; Belgium; Belgique; Belgien; Bélgica; Belgio; België
    BR BRA; Brazil; Brasil
    BG BGR; Bulgaria; Bulgarie; Bulgarien
    CA CAN; Canada; Kanada
    CL CHL; Chile; Chili
    CN CHN; China
    CO COL; Colombia
    HR HRV; Croatia; Croatie; Kroatien
    CY CYP; Cyprus; Chypre; Zypern
    CZ CZE; Czechia; Czech Republic; Tchéquie; Tschechien
    DK DNK; Denmark; Danemark; Dinamarca; Danimarca; Denemarken; Danmark
    EE EST; Estonia; Estonie; Estland
    FI FIN; Finland; Finlande; Finnland; Finlandia; Suomi
    FR FRA FRATNP FRACNP; France; Frankreich; Francia; Frankrijk
    FX; France; France métropolitaine; Metropolitan France
    DE DEU DEUTNP; Germany; Allemagne; Deutschland; Alemania; Germania; Duitsland
    DEUTW; West Germany; Germany West; Früheres Bundesgebiet
    DEUTE; East Germany; Germany East; Neue Länder
    EL GR GRC; Greece; Grèce; Griechenland; Grecia
    HK HKG; Hong Kong
    HU HUN; Hungary; Hongrie; Ungarn
    IS ISL; Iceland; Islande
    IN IND; India
    IE IRL; Ireland; Irlande; Irland
    IL ISR; Israel
    IT ITA; Italy; Italie; Italien; Italia
    JP JPN; Japan; Japon
    KR KOR; Republic of Korea; South Korea; Korea
    LV LVA; Latvia; Lettonie; Lettland
    LT LTU; Lithuania; Lituanie; Litauen
    LU LUX; Luxembourg; Luxemburg
    MT MLT; Malta; Malte
    MX MEX; Mexico
    NL NLD; Netherlands; The Netherlands; Pays-Bas; Niederlande; Países Bajos; Paesi Bassi; Nederland
    NZ NZL NZL_NP; New Zealand
    NO NOR; Norway; Norvège; Norwegen; Noruega; Norge
    PL POL; Poland; Pologne; Polen; Polonia; Polska
    PT PRT; Portugal
    RO ROU; Romania; Roumanie; Rumänien
    RU RUS; Russia; Russian Federation; Russie; Russland
    RS SRB; Serbia; Serbie; Serbien
    SG SGP; Singapore
    SK SVK; Slovakia; Slovak Republic; Slovaquie; Slowakei
    SI SVN; Slovenia; Slovénie; Slowenien
    ZA ZAF; South Africa
    ES ESP; Spain; Espagne; Spanien; España; Spagna; Spanje
    SE SWE; Sweden; Suède; Schweden; Suecia; Svezia; Zweden; Sverige
    CH CHE; Switzerland; Suisse; Schweiz; Suiza; Svizzera; Zwitserland
    TW TWN; Taiwan
    TR TUR; Türkiye; Turkey; Turquie
    UA UKR; Ukraine
    UK GB GBR GBR_NP; United Kingdom; U.K.; Royaume-Uni; United Kingdom of Great Britain and Northern Ireland
    GBRTENW GBRCENW; England and Wales; England & Wales
    GBR_SCO; Scotland
    GBR_NIR; Northern Ireland
    US USA; United States; United States of America; The United States of America; U.S.A.
"""
_PART_OF = {
    "West Germany": "Germany",
    "East Germany": "Germany",
    "England and Wales": "United Kingdom",
    "Scotland": "United Kingdom",
    "Northern Ireland": "United Kingdom",
}
_ROWS = [line.strip().split("; ") for line in _COUNTRIES.strip().splitlines()]
_BY_NAME = {bare(name): names[0] for _, *names in _ROWS for name in names}
_BY_CODE = {bare(code): names[0] for codes, *names in _ROWS for code in codes.split()}
# The longest first, so that Northern Ireland is not Ireland.
_ANY_NAME = re.compile(rf"(?<!new )\b(?:{'|'.join(map(re.escape, sorted(_BY_NAME, key=len)[::-1]))})\b")


def country_of(label: str) -> str | None:
    """The English name of the country that a label names or codes."""
    text = bare(label.split(",")[0].split(":")[-1])
    return _BY_NAME.get(text) or _BY_CODE.get(text)


def countries_in(line: str) -> set[str]:
    return {_BY_NAME[name] for name in _ANY_NAME.findall(fold(line))}


def same_place(one: str, other: str) -> bool:
    return bare(one) == bare(other) or country_of(one) == (country_of(other) or "")


def one_holds_other(one: str, other: str) -> bool:
    return _PART_OF.get(one) == other or _PART_OF.get(other) == one
