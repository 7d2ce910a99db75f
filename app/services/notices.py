"""Which warnings an answer gives, and how they are grouped: those that bear on it, each once."""

import re
from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace
from itertools import takewhile

from app.services.lexis import Notice
from app.services.scopes import Scope
from app.services.severities import Severity
from app.services.spans import describe_runs

_SENTENCE_END = re.compile(r"(?<=\.) (?=[A-Z])")
_MOST_PLACES = 4


def by_severity(notices: Collection[Notice]) -> tuple[list[Notice], list[Notice], list[Notice]]:
    """The serious warnings, the cautions and the notes."""

    def those(severity: Severity) -> list[Notice]:
        return [notice for notice in notices if notice.severity == severity]

    return those("serious"), those("caution"), those("note")


def codes_of(notices: Iterable[Notice]) -> str:
    return ", ".join(dict.fromkeys(notice.code for notice in notices))


def bearing_on(notices: Iterable[Notice], asked: Scope) -> list[Notice]:
    """Without those about other ages, years or cohorts. One that lists some names only those asked for."""
    kept = []
    for notice in notices:
        if notice.scope is None:
            kept.append(notice)
        elif shared := notice.scope.within(asked):
            kept.append(
                replace(notice, message=_narrowed(notice.message, notice.scope, shared), scope=shared)
            )
    return kept


def _narrowed(message: str, whole: Scope, part: Scope) -> str:
    lists = [(all_, some) for all_, some in zip(whole.axes, part.axes, strict=True) if all_ and some]
    if len(lists) != 1 or whole == part:
        return message
    before, after = map(describe_runs, lists[0])
    return re.sub(rf"(?<![\d-]){re.escape(before)}(?![\d-])", after, message, count=1)


def said_once(notices: Iterable[Notice]) -> list[Notice]:
    """Warnings of the form 'place: text' that differ only in the place become one."""
    alike: dict[tuple[str, str], list[Notice]] = {}
    for notice in dict.fromkeys(notices):
        text = notice.message.partition(": ")[2] if notice.scope is None else ""
        alike.setdefault((notice.code, text or notice.message), []).append(notice)
    return [
        first if not others else replace(first, message=f"{_places([first, *others])}: {text}")
        for (_, text), (first, *others) in alike.items()
    ]


def _places(notices: list[Notice]) -> str:
    places = [notice.message.partition(": ")[0] for notice in notices]
    if len(places) > _MOST_PLACES:
        places[_MOST_PLACES - 1 :] = [f"{len(places) - _MOST_PLACES + 1} more"]
    return f"{'; '.join(places[:-1])} and {places[-1]}"


def across(by_label: Mapping[str, Iterable[Notice]]) -> list[Notice]:
    """The warnings of several tables as one list. What not all of them say is put under its label."""
    versions: dict[tuple[str, int], dict[str, Notice]] = {}
    lists = {label: list(notices) for label, notices in by_label.items()}
    for label, notices in lists.items():
        for at, notice in enumerate(notices):
            earlier = sum(one.code == notice.code for one in notices[:at])
            versions.setdefault((notice.code, earlier), {})[label] = notice
    return [_joined(found, len(found) == len(lists)) for found in versions.values()]


def _joined(versions: Mapping[str, Notice], in_all: bool) -> Notice:
    """The sentences that open or close every version are said once."""
    first = next(iter(versions.values()))
    if in_all and len(set(versions.values())) == 1:
        return first
    texts = [_SENTENCE_END.split(notice.message) for notice in versions.values()]
    opening = _shared_start(texts) if in_all else []
    texts = [text[len(opening) :] for text in texts]
    closing = _shared_start([text[:0:-1] for text in texts])[::-1] if in_all else []
    own = [
        f"{label}: {' '.join(text[: len(text) - len(closing)])}"
        for label, text in zip(versions, texts, strict=True)
        if text
    ]
    return replace(first, message=" ".join([*opening, *own, *closing]), scope=None)


def _shared_start(texts: list[list[str]]) -> list[str]:
    return [
        same[0]
        for same in takewhile(lambda side_by_side: len(set(side_by_side)) == 1, zip(*texts, strict=False))
    ]
