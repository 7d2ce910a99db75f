"""Which column of a portfolio is which."""

from collections.abc import Sequence
from dataclasses import dataclass

from app.errors import BadInput
from app.formats.files.refusals import listing
from app.formats.vocabulary.policies import OTHER_HEADINGS, OWN_HEADINGS, heading_key

NEEDED = ("age", "amount")


@dataclass(frozen=True)
class PolicyHeadings:
    """The position of each role's column, and the headings of the columns that have none."""

    positions: dict[str, int]
    unused: list[str]


def roles_in(headings: Sequence[str]) -> dict[str, list[int]]:
    """The columns that could have each role. Its own name wins, so a file may hold both `id` and `policy`."""
    by_own_name: dict[str, list[int]] = {}
    by_other_name: dict[str, list[int]] = {}
    for position, name in enumerate(map(heading_key, headings)):
        if name in OWN_HEADINGS:
            by_own_name.setdefault(OWN_HEADINGS[name], []).append(position)
        elif name in OTHER_HEADINGS:
            by_other_name.setdefault(OTHER_HEADINGS[name], []).append(position)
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
        "(a year), and may have id, start_age and mortality_factor.",
        table="portfolio",
    )
