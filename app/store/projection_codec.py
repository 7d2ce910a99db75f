"""The stored form of a projection: its numbers themselves, so that no upgrade can change them."""

from app.schemas.projections import ProjectedTable, ProjectionHead
from app.services.spans import Span
from app.store.codec import pack, unpack
from app.store.newer import understanding
from app.store.warning_codec import decode_warnings, encode_warnings


def encode_projection(table: ProjectedTable) -> bytes:
    warnings = encode_warnings(table.head.warnings)
    header = {
        "key": table.key,
        "head": table.head.model_dump(mode="json") | {"warnings": warnings["warnings"]},
        "scopes": warnings["scopes"],
        "ages": str(table.ages),
        "years": str(table.years),
    }
    return pack(header, {"q": table.q})


@understanding()
def decode_projection(payload: bytes) -> ProjectedTable:
    header, arrays = unpack(payload)
    ages, years = Span.parse(header["ages"]), Span.parse(header["years"])
    warnings = decode_warnings(header["head"] | {"scopes": header.get("scopes")})
    head = ProjectionHead(**header["head"] | {"warnings": list(warnings)})
    return ProjectedTable(header["key"], head, ages, years, arrays["q"])
