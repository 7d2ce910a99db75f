"""Reads a client's Accept and Accept-Encoding headers as RFC 9110 has them."""

import re

from starlette.requests import Request

from app.formats.writers import Format, format_named

# Some generated clients have one parser for each status. They send this header with the type that they parse
# a 200 as, and get any other type with a status of its own.
EXPECTED_TYPE, OTHER_TYPE_STATUS = "X-Expected-Type", 203

_QUALITY = re.compile(r";\s*q\s*=\s*([01](?:\.[0-9]*)?|\.[0-9]+)")


def negotiate(request: Request, asked: object, offered: dict[str, Format]) -> Format:
    """`format` decides, then Accept; the first one offered when neither does."""
    if asked not in (None, ""):
        return format_named(asked, offered)
    qualities = _qualities(",".join(request.headers.getlist("accept")))
    if "*/*" in qualities and qualities.get("text/html", 0) > qualities.get("application/xml", 1):
        # A browser's address bar lists XML between HTML and anything, and does not mean XTbML by it.
        del qualities["application/xml"]
    order = list(qualities)

    def preference(format: Format) -> tuple[float, int, int]:
        """The most exact range that covers a format gives its quality, and breaks a tie."""
        ranges = (format.media_type, f"{format.media_type.partition('/')[0]}/*", "*/*")
        for vagueness, covering in enumerate(ranges):
            if covering in qualities:
                # What is refused outright ranks below what is not mentioned.
                return qualities[covering] or -1, -vagueness, -order.index(covering)
        return 0, 0, 0

    return max(offered.values(), key=preference)


def takes_gzip(accept_encoding: str) -> bool:
    qualities = _qualities(accept_encoding)
    quality = qualities.get("gzip", qualities.get("x-gzip", qualities.get("*", 0)))
    return quality > 0 and quality >= qualities.get("identity", 0)


def _qualities(header: str) -> dict[str, float]:
    qualities: dict[str, float] = {}
    for entry in header.lower().split(","):
        stated = _QUALITY.search(entry)
        name = entry.partition(";")[0].strip()
        qualities[name] = max(qualities.get(name, 0), float(stated[1]) if stated else 1)
    return qualities
