"""Which column of a portfolio is which."""

from collections.abc import Sequence
from dataclasses import dataclass

from app.errors import BadInput
from app.formats.readers.context import listing
from app.formats.readers.vocabulary.words import HEADINGS, tokens, word_set

# A heading that is exactly a role's name wins over these, so a file may hold both `id` and `policy`.
_OTHER_NAMES = {
    "id": "policy, policy id, policy number, policy no, member id, member number, contract, reference",
    "age": "current age, attained age, valuation age",
    "sex": "",
    "amount": "annuity, pension, benefit, annuity amount, pension amount, benefit amount, montant, rente, "
    "betrag, importe, importo, bedrag",
    "start_age": "starting age, age at start, retirement age, vesting age, commencement age",
}
# Words that leave a heading's meaning as it is. "Monthly" is not one: an amount is a year's.
_FILLERS = word_set("annual, yearly, year, years, per, a, p, pa, annum, in, eur, gbp, usd, chf")
_ROLES = {name.replace(" ", ""): role for role, names in _OTHER_NAMES.items() for name in word_set(names)}
_ROLES |= {name: role for name, role in HEADINGS.items() if role in ("age", "sex")}
_OWN_NAMES = {role.replace("_", ""): role for role in _OTHER_NAMES}

NEEDED = ("age", "amount")


@dataclass(frozen=True)
class PolicyHeadings:
    """The position of each role's column, and the headings of the columns that have none."""

    positions: dict[str, int]
    unused: list[str]


def roles_in(headings: Sequence[str]) -> dict[str, list[int]]:
    """The columns that could have each role."""
    names = ["".join(word for word in tokens(heading) if word not in _FILLERS) for heading in headings]
    by_own_name: dict[str, list[int]] = {}
    by_other_name: dict[str, list[int]] = {}
    for position, name in enumerate(names):
        if name in _OWN_NAMES:
            by_own_name.setdefault(_OWN_NAMES[name], []).append(position)
        elif name and name in _ROLES:
            by_other_name.setdefault(_ROLES[name], []).append(position)
    return by_other_name | by_own_name


def read_header(headings: Sequence[str], where: str) -> PolicyHeadings | None:
    """None unless these are the headings of a portfolio."""
    roles = roles_in(headings)
    if not all(role in roles for role in NEEDED):
        return None
    for role, columns in roles.items():
        if len(columns) > 1:
            raise BadInput(
                "ambiguous_columns",
                f"{where}: the columns {listing(headings[at] for at in columns)} could each be {role}. "
                f"Name just one of them {role}.",
                table="portfolio",
            )
    positions = {role: columns[0] for role, columns in roles.items()}
    unused = [name.strip() for at, name in enumerate(headings) if at not in positions.values()]
    return PolicyHeadings(positions, [name for name in unused if name])


def missing_columns(headings: Sequence[str], where: str) -> BadInput:
    """The refusal of a table whose likeliest headings these are."""
    roles = roles_in(headings)
    absent = " or ".join(role for role in NEEDED if role not in roles)
    found = f" The headings found are {listing(filter(None, headings), most=12)}." if roles else ""
    return BadInput(
        "missing_column",
        f"{where}: no column is headed {absent}.{found} A portfolio has the columns age, sex and amount "
        "(a year), and may have id and start_age.",
        table="portfolio",
    )
