"""The stored form of a projection: its numbers themselves, so that no upgrade can change them."""

from app.schemas.projections import ProjectedTable, ProjectionHead
from app.services.spans import Span
from app.store.codec import pack, stored_warnings, unpack


def encode_projection(table: ProjectedTable) -> bytes:
    header = {
        "key": table.key,
        "head": table.head.model_dump(mode="json") | {"warnings": stored_warnings(table.head.warnings)},
        "ages": str(table.ages),
        "years": str(table.years),
    }
    return pack(header, {"q": table.q})


def decode_projection(payload: bytes) -> ProjectedTable:
    header, arrays = unpack(payload)
    ages, years = Span.parse(header["ages"]), Span.parse(header["years"])
    return ProjectedTable(header["key"], ProjectionHead(**header["head"]), ages, years, arrays["q"])
