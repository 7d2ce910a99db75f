"""From the option `group` to the tables of its members."""

from collections.abc import Sequence

from app.errors import BadInput
from app.schemas.analyses.options import SEXES_GROUP
from app.services.lexis import Sex, choose_sex
from app.services.models.experience import Experience
from app.services.models.group import Group, GroupMember
from app.workflows.analyses.windows import both_sexes, experience_of
from app.workflows.mortality_data import MortalityData


def group_for(mortality: MortalityData, names: Sequence[str] | None, raw: bool = False) -> Group:
    """The country asked about is always a member, named or not. Without names the group is its two sexes."""
    if names is None or list(names) == [SEXES_GROUP]:
        return _sexes(mortality, mortality.sex, raw)
    if SEXES_GROUP in names:
        raise BadInput("bad_option", "A group is either `sexes` or a list of stored countries, not both.")
    return _countries(mortality, names, mortality.sex, raw)


def _sexes(mortality: MortalityData, sex: Sex, raw: bool) -> Group:
    if not (sexes := both_sexes(mortality)):
        raise BadInput(
            "sex_not_in_data",
            f"group=sexes needs females and males, and the data has only {', '.join(mortality.sexes)}. "
            "Name stored countries as the group instead.",
        )
    # The total is the sum of the sexes already.
    others = [] if sex == "total" else [other for other in sexes if other != sex]
    return Group(
        others={f"the {other} population": experience_of(mortality.table(other), raw) for other in others},
        names=(SEXES_GROUP,),
        members=tuple(_member(mortality, member) for member in sexes),
    )


def _countries(mortality: MortalityData, names: Sequence[str], sex: Sex, raw: bool) -> Group:
    others: dict[str, Experience] = {}
    members = [_member(mortality, sex)]
    for name in names:
        country, _, release = (part.strip() for part in name.partition("/"))
        if country == mortality.country and not release:
            continue
        try:
            stored = mortality.other_country(country, release or None)
            if _is_member_already(stored, members):
                continue
            others[country] = experience_of(stored.table(choose_sex(sex, stored.sexes)), raw)
        except BadInput as error:
            raise BadInput(error.code, f"{country} cannot join the group. {error.detail}") from None
        members.append(_member(stored, sex))
    if not others:
        raise BadInput(
            "bad_option", "The group holds only the population being modelled. Name another stored country."
        )
    # In one order, so that the order of the names changes neither the sums nor a result's id.
    added = sorted(members[1:], key=lambda member: str(member.country))
    return Group(
        others=dict(sorted(others.items())),
        names=tuple(f"{member.country}/{member.release}" for member in added),
        members=(members[0], *added),
    )


def _is_member_already(stored: MortalityData, members: Sequence[GroupMember]) -> bool:
    for member in members:
        if member.data_sha256 == stored.data_sha256:
            return True
        if member.country == stored.country:
            raise BadInput(
                "bad_option",
                f"Its release {member.release!r} is a member already, so its people would count twice.",
            )
    return False


def _member(mortality: MortalityData, sex: Sex) -> GroupMember:
    return GroupMember(mortality.country, mortality.release, sex, mortality.data_sha256)
