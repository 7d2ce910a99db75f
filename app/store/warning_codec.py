"""The stored form of warnings."""

from collections.abc import Iterable, Mapping
from typing import Any

from app.services.lexis import Notice
from app.services.scopes import Scope


def encode_warnings(warnings: Iterable[Notice]) -> dict[str, list[Any]]:
    """Members of a header. Older versions refuse a warning that has more than its code and message."""
    warnings = list(warnings)
    return {
        "warnings": [{"code": notice.code, "message": notice.message} for notice in warnings],
        "scopes": [notice.scope and notice.scope.axes for notice in warnings],
    }


def decode_warnings(header: Mapping[str, Any]) -> tuple[Notice, ...]:
    """One that was stored without a scope bears on every window."""
    scopes = header.get("scopes") or [None] * len(header["warnings"])
    return tuple(
        Notice(**stored, scope=axes and Scope.of(*axes))
        for stored, axes in zip(header["warnings"], scopes, strict=True)
    )
