"""Tries remedies on a refused request, within a budget, and words those that work."""

import hashlib
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import orjson

from app.cancellation import stop_if_abandoned
from app.errors import BadInput, TooLarge
from app.formats.files.refusals import quote
from app.formats.readers.advice.conventions import BY_OPTIONS, as_rates, for_conventions
from app.formats.readers.advice.remedy import Remedy, in_layout, merged
from app.formats.readers.advice.rivals import for_rival_rows, for_rival_tables
from app.formats.readers.advice.shapes import (
    bears_out_a_guess,
    bears_out_the_months,
    bears_out_the_sexes,
    has_fewer_young_men,
    has_its_shape,
    may_be_in_thousands,
)
from app.formats.readers.advice.structure import for_rival_columns, for_structure, for_unread_sheet
from app.formats.readers.assemble.contents import LaidOut
from app.formats.readers.assemble.search import RefusedBlock, UnreadSheet
from app.formats.readers.context import Context
from app.formats.readers.extract.conflicts import RivalColumns, RivalRows, RivalTables
from app.schemas.reading import ReadOptions
from app.services.lexis import Dataset
from app.services.plausibility import findings

# The tables that a request's files give, and the dataset that they make if they are read together.
Reading = tuple[list[LaidOut], Dataset | None]
Path = tuple[Remedy, ...]

# No trial is begun after so many, or after so many seconds of work.
MOST_TRIALS, MOST_SECONDS = 60, 3.0
_MOST_STEPS, _MOST_PARTS, _MOST_OFFERED = 6, 2, 4
_GUESSES = {"guess", "sexes", "months", "column"}
# Refusals that a remedy brings on itself.
_OF_TRYING = {"choice_not_found", "layout_mismatch", "option_not_applicable"}

# Refusals of how a table is laid out, which another shape of file would end.
_OF_SHAPE = {
    *(
        "bad_json",
        "bad_label",
        "bad_row",
        "column_missing",
        "conflicting_duplicates",
        "no_table",
        "no_values",
    ),
    *("several_areas", "several_series", "several_sheets", "table_missing", "wrong_table", "not_yearly"),
    *("ambiguous_date", "ambiguous_number", "two_digit_year", "age_out_of_range", "choice_not_found"),
}
_RESHAPE = (
    "If the file does hold the table, reshape it: save the table of one population alone as CSV, with a row "
    "for each number under the headings {}."
)
_OF_COUNTS, _OF_BIRTHS = "year, age, sex and deaths (or population, or exposures)", "year, month and births"


@contextmanager
def advising(context: Context, read: Callable[[Context], Reading]) -> Iterator[None]:
    """Adds advice to a refusal that is raised within. `read` reads the same files under other options."""
    try:
        yield
    except BadInput as error:
        trials = _Trials(context, read)
        # A file that is too damaged or too large to try anything on keeps its refusal.
        try:
            trials.follow((), (_Refusal(error.code, error.detail),), _remedies(error, context))
        except (BadInput, MemoryError):
            trials.is_cut_short = True
        _advise(error, trials)
        error.evidence = ()
        raise


def _remedies(error: BadInput, context: Context) -> Iterator[Remedy]:
    yield from for_conventions(error)
    for evidence in error.evidence:
        if isinstance(evidence, RivalRows):
            yield from for_rival_rows(evidence, context)
        elif isinstance(evidence, RivalTables):
            yield from for_rival_tables(evidence, context)
        elif isinstance(evidence, RefusedBlock):
            yield from for_structure(evidence)
        elif isinstance(evidence, RivalColumns):
            yield from for_rival_columns(evidence, context)
        elif isinstance(evidence, UnreadSheet):
            yield from for_unread_sheet(evidence)


class _Refusal(NamedTuple):
    code: str
    detail: str


@dataclass(frozen=True)
class _Offer:
    """`options` are those to send, each in full."""

    when: str
    options: dict[str, Any]
    path: Path
    is_less_likely: bool

    @property
    def is_part(self) -> bool:
        return any(step.is_part for step in self.path)


class _Trials:
    """A search in depth: a remedy that leads to another refusal is followed by that one's remedies."""

    def __init__(self, context: Context, read: Callable[[Context], Reading]) -> None:
        self.context, self.read = context, read
        self.offers: dict[bytes, _Offer] = {}
        self.tried: set[bytes] = set()
        self.is_cut_short = False
        self.next_fault: str | None = None
        self._deadline = time.thread_time() + MOST_SECONDS

    def follow(self, path: Path, met: tuple[_Refusal, ...], remedies: Iterator[Remedy]) -> None:
        """`met` are the refusals along the `path`."""
        by_sex = 0
        for remedy in remedies:
            # Two series that are sexes only one way round are sexes, and neither is the population.
            if remedy.is_part and by_sex == 1:
                return
            if remedy.is_part and not self._wants_a_part(path, remedy):
                continue
            if self.tried and (len(self.tried) >= MOST_TRIALS or time.thread_time() > self._deadline):
                self.is_cut_short = True
                return
            stop_if_abandoned()
            before = len(self.offers)
            self._try((*path, remedy), met)
            by_sex += remedy.kind == "sexes" and len(self.offers) > before

    def _wants_a_part(self, path: Path, remedy: Remedy) -> bool:
        """One table is not added up while another is narrowed; and a few parts show how any is asked for."""
        parts = sum(offer.is_part for offer in self.offers.values())
        summed = {name for step in path for name in step.stated("sum")}
        mixes = summed and ("area" in remedy.options or not summed.isdisjoint(remedy.stated("select")))
        return not mixes and parts < (_MOST_PARTS if parts == len(self.offers) else 1)

    def _try(self, path: Path, met: tuple[_Refusal, ...]) -> None:
        options = self._options(path)
        key = orjson.dumps(options, option=orjson.OPT_SORT_KEYS)
        if key in self.tried or len(path) > _MOST_STEPS:
            return
        self.tried.add(key)
        try:
            changes = {name: value for name, value in ReadOptions(**options) if name in options}
        except ValueError:
            return
        context = replace(self.context, options=self.context.options.model_copy(update=changes), used=set())
        try:
            further = self._judge(path, options, *self.read(context))
        except TooLarge:
            return
        except BadInput as error:
            # A remedy that left its fault as it was is none, and no others are piled on it.
            refusal = _Refusal(error.code, error.detail)
            is_unmended = refusal in met or (error.code == met[-1].code and error.code in BY_OPTIONS)
            met, further = (*met, refusal), [] if is_unmended else list(_remedies(error, context))
            if (
                not further
                and not is_unmended
                and error.code not in _OF_TRYING
                and _GUESSES.isdisjoint(step.kind for step in path)
            ):
                self.next_fault = (
                    self.next_fault or f"With {_as_sent(options)} there is another fault: {error.detail}"
                )
        # What was read is let go before the next trial, so that only one is in memory.
        self.follow(path, met, iter(further))

    def _options(self, path: Path) -> dict[str, Any]:
        options: dict[str, Any] = {}
        for remedy in path:
            options = merged(options, remedy.options)
        if "layout" in options:
            stated = {table: one.model_dump(mode="json") for table, one in self.context.layouts.items()}
            options["layout"] = merged(stated, options["layout"])
        return options

    def _judge(
        self, path: Path, options: dict[str, Any], tables: list[LaidOut], data: Dataset | None
    ) -> list[Remedy]:
        """Keeps a plausible reading. For one that is not, returns what may yet mend it."""
        for table in tables:
            own = {table.table, table.found.upload.field, table.found.parts[0].table.name}
            kinds = {step.kind for step in path if own & step.options.get("layout", {}).keys()}
            if kinds & _GUESSES and not bears_out_a_guess(table):
                return []
            if data is None and kinds & _GUESSES and may_be_in_thousands(table):
                return [
                    Remedy("guess", "the numbers are in thousands", in_layout(table.table, unit="thousands"))
                ]
            if not has_its_shape(table):
                may_be_rates = table.table == "deaths" and table.found.measure == "deaths" and kinds
                return list(as_rates("deaths")) if may_be_rates and "sexes" not in kinds else []
            if ("sexes" in kinds and not bears_out_the_sexes(table)) or (
                "months" in kinds and not bears_out_the_months(table)
            ):
                return []
        if data is None or all(one.code != "implausible_data" for one in findings(data)):
            when = " and ".join(dict.fromkeys(step.when for step in path))
            is_less_likely = any(step.kind == "sexes" for step in path) and any(
                map(has_fewer_young_men, tables)
            )
            self.offers.setdefault(_digest(tables), _Offer(when, options, path, is_less_likely))
        return []


def _digest(tables: list[LaidOut]) -> bytes:
    """Remedies that give the same numbers are one reading."""
    digest = hashlib.sha256()
    for table in tables:
        if table.births:
            digest.update(table.births.years.tobytes() + table.births.months.tobytes())
        elif surface := table.surface:
            digest.update(f"{table.table} {surface.years} {table.found.date}".encode())
            digest.update(surface.values.tobytes() + surface.open_at.tobytes())
    return digest.digest()


def _advise(error: BadInput, trials: _Trials) -> None:
    offers = sorted(trials.offers.values(), key=lambda offer: (offer.is_part, offer.is_less_likely))
    if not offers:
        if error.code in _OF_SHAPE or trials.tried:
            error.detail = " ".join([error.detail, *_without_an_offer(error, trials)])
        return
    best = [offer for offer in offers if offer.is_part == offers[0].is_part]
    shown = offers[:_MOST_OFFERED]
    sentences = [f"If {offer.when}, send {_as_sent(offer.options)}." for offer in shown]
    if len(offers) == 1:
        sentences.append("That was tried, and gives plausible numbers.")
    else:
        how_many = (
            "Each of these"
            if len(shown) == len(offers)
            else f"Each of these, and {len(offers) - len(shown)} more,"
        )
        sentences.append(
            f"{how_many} was tried and gives plausible numbers, so only you can say which is right."
        )
    if trials.is_cut_short:
        sentences.append("There was no time to try every other reading.")
    elif len(best) == 1 and "layout" in best[0].options:
        error.context["layout"] = best[0].options["layout"]
    error.detail = " ".join([error.detail, *sentences])
    error.context["advice"] = [{"when": offer.when, "options": offer.options} for offer in shown]


def _without_an_offer(error: BadInput, trials: _Trials) -> Iterator[str]:
    sheet = trials.context.options.sheet
    if sheet and "sheet" not in trials.context.used and error.code == "several_sheets":
        yield f"None is named {quote(sheet)}."
    if trials.next_fault:
        yield trials.next_fault
        return
    if trials.tried:
        yield "No layout or option that was tried gives plausible numbers."
    if error.code in _OF_SHAPE:
        yield _RESHAPE.format(_OF_BIRTHS if error.detail.startswith("births") else _OF_COUNTS)
    if error.code in _OF_SHAPE and error.evidence:
        yield "If you know what its columns and labels mean, you can instead state that in `layout`."


def _as_sent(options: dict[str, Any]) -> str:
    written = (orjson.dumps(value).decode() if name == "layout" else value for name, value in options.items())
    return " and ".join(f"{name}={value}" for name, value in zip(options, written, strict=True))
