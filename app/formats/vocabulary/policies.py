"""The words of a portfolio. Its ages, sexes and totals are written as any table's are."""

import re

from app.formats.vocabulary.labels import is_total
from app.formats.vocabulary.words import HEADINGS, SPANISH, bare, tokens, word_set

_OTHER_NAMES = {
    "id": "policy, policy id, policy number, policy no, member id, member number, contract, reference",
    "age": "current age, attained age, valuation age",
    "sex": "",
    "amount": "annuity, pension, benefit, annuity amount, pension amount, benefit amount, montant, rente, "
    "betrag, importe, importo, bedrag",
    "start_age": "starting age, age at start, retirement age, vesting age, commencement age",
    "mortality_factor": "mortality multiplier, mortality multiple, q factor",
}
# Words that leave a heading's meaning as it is. "Monthly" is not one: an amount is a year's.
_FILLERS = word_set("annual, yearly, year, years, per, a, p, pa, annum, in, eur, gbp, usd, chf")

# The role of a column, by the `heading_key` of the role's own name, and of the other headings it may have.
OWN_HEADINGS = {role.replace("_", ""): role for role in _OTHER_NAMES}
OTHER_HEADINGS = {
    name.replace(" ", ""): role for role, names in _OTHER_NAMES.items() for name in word_set(names) if name
} | {name: role for name, role in HEADINGS.items() if role in ("age", "sex")}

POLICY_SEXES = {"unisex": "total"}
# V is a man (varón) and M a woman (mujer) in Spanish. In Dutch it is the other way round.
SPANISH_HEADINGS = SPANISH | {"importe"}
SPANISH_MEN = word_set("varon, varones, hombre, hombres, homens")
DUTCH_HEADINGS = word_set("leeftijd, geslacht, bedrag")
_SUBTOTAL = re.compile(
    r"^sub-? ?total|^(?:summe|zwischensumme|gesamt\w*|suma)\b|\b(?:total|totaal|ergebnis)$"
)
# Fewer than a table's marks of a missing number: an "x" or a "?" does not say that an annuity is in payment.
NOT_GIVEN = ("", "-", "na", "n/a", "#n/a", "nan", "null", "none")
CURRENCY = re.compile(r"[$£€¥]|(?<![A-Za-z])(?:EUR|GBP|USD|CHF)(?![A-Za-z])")


def names_a_total(label: str) -> bool:
    """Also as spreadsheets name a subtotal: `65 Total`. One letter names none."""
    return len(label) > 1 and (is_total(label) or _SUBTOTAL.search(bare(label)) is not None)


def heading_key(heading: str) -> str:
    return "".join(word for word in tokens(heading) if word not in _FILLERS)
