"""`strict`: an answer with a serious warning becomes a refusal."""

from collections.abc import Iterable

from app.errors import BadInput
from app.schemas.common import Strictness
from app.services.lexis import Notice


def refuse_if_serious(request: Strictness, warnings: Iterable[Notice]) -> None:
    serious = [notice for notice in warnings if notice.severity == "serious"]
    if not (request.strict and serious):
        return
    count = "a serious warning" if len(serious) == 1 else f"{len(serious)} serious warnings"
    listed = " ".join(f"{notice.code}: {notice.message}" for notice in serious)
    raise BadInput(
        "serious_warning",
        f"The answer has {count}, so strict withholds it. {listed} To see it all the same, leave strict out.",
        warnings=[{"code": one.code, "message": one.message, "severity": one.severity} for one in serious],
    )
