"""How a file is refused, and how its own words are quoted in a message."""

from collections.abc import Iterable

from app.errors import BadInput, TooLarge

_LONGEST_QUOTE = 60
_MOST_CHOICES = 60


class Unsuitable(BadInput):
    """This is not the table looked for, though another sheet or member may be.

    Of several such refusals the one with the highest `nearness` is shown.
    """

    nearness = 0

    def final(self) -> BadInput:
        """The same refusal, for a table that had to be the one."""
        return BadInput(self.code, self.detail, **self.context)


def unsuitable(code: str, detail: str, nearness: int = 0, **members: object) -> Unsuitable:
    error = Unsuitable(code, detail, **members)
    error.nearness = nearness
    return error


def over_limit(where: str, what: str, setting: str) -> TooLarge:
    return TooLarge("too_large", f"{where}: {what}. The setting MORTCORR_{setting.upper()} is the limit.")


def quote(text: str) -> str:
    shown = "".join(c if c.isprintable() else " " for c in text[:_LONGEST_QUOTE])
    return f"'{shown}...'" if len(text) > _LONGEST_QUOTE else f"'{shown}'"


def listing(labels: Iterable[str], most: int = _MOST_CHOICES) -> str:
    names = list(dict.fromkeys(labels))
    rest = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(map(quote, names[:most])) + rest
