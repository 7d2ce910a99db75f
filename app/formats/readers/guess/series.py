"""Narrows a table's rows to one country or region, and to one series."""

from collections.abc import Callable, Sequence

import numpy as np

from app.errors import BadInput
from app.formats.files.refusals import listing, quote
from app.formats.readers.context import Context, layout_text
from app.formats.readers.extract.conflicts import RivalRows
from app.formats.readers.extract.sums import combined
from app.formats.readers.guess.evidence import (
    holds_all_others,
    label_totals,
    lacks_infants,
    rough_values,
    which_holds_the_measure,
)
from app.formats.readers.guess.spellings import names_a_total, phrases
from app.formats.readers.layout.columns import Column, Header
from app.formats.readers.layout.rows import Labels
from app.formats.readers.layout.tables import SheetTable, is_area
from app.formats.vocabulary.countries import country_of, same_place
from app.formats.vocabulary.headings import read_heading
from app.formats.vocabulary.hints import MARITAL_STATUS, UNIT_HEADING
from app.formats.vocabulary.labels import is_total
from app.formats.vocabulary.reference_dates import count_days
from app.formats.vocabulary.words import TOTALS, bare, fold
from app.schemas.layout import Part
from app.services.lexis import Notice

Selection = dict[str, str | list[str]]

_MOST_SERIES = 2000
_MARITAL_STATES = 4
# Rows that HMD itself does not use have another value than 1 here.
_IN_USE = "ldb"


def is_same_area(name: str, label: str) -> bool:
    """A label may carry a code, as `00 Sweden` does."""
    code, _, rest = label.partition(" ")
    has_code = bool(rest) and any(character.isdigit() for character in code)
    return same_place(name, label) or (has_code and (fold(name) == fold(code) or same_place(name, rest)))


def find_area(names: Sequence[str], context: Context) -> list[int]:
    """The positions of the one country or region to read, if the request or a total settles it."""
    found = context.picked("area", names, is_same_area)
    if len(set(names)) == 1:
        return list(range(len(names)))
    if not found and not context.options.area:
        hint = context.country_hint
        found = [at for at, name in enumerate(names) if hint and is_same_area(hint, name)]
        found = found or [at for at, name in enumerate(names) if is_total(name)]
    if len({names[at] for at in found}) > 1:
        asked = {fold(part) for part in (context.options.area or context.country_hint or "").split(";")}
        found = [at for at in found if fold(names[at]) in asked]
    return found if len({names[at] for at in found}) == 1 else []


def several_areas(where: str, names: Sequence[str]) -> BadInput:
    return BadInput(
        "several_areas",
        f"{where}: the file holds several countries or regions: {listing(sorted(names))}.",
        choices=sorted(set(names))[:_MOST_SERIES],
    )


def select_by_codes(header: Header, columns: list[Column], context: Context) -> Selection:
    """Rows chosen by a column of numbers, which is otherwise no column of labels."""
    selection: Selection = {}
    asked = fold(context.options.series or "")
    for column in columns:
        heading = fold(column.heading)
        if (
            column.is_numeric
            and column.role in (None, "area")
            and (heading == _IN_USE or f"{heading}=" in asked)
        ):
            texts = header.block.sheet.labels(column.position, header.block.rows)[0]
            picked = context.picked("series", [f"{column.heading}={text}" for text in texts])
            wanted = [texts[at] for at in picked] or [
                text for text in texts if heading == _IN_USE and text == "1"
            ]
            if wanted:
                column.value_heading = None
                selection[header.name_of(column)] = _one_or_several(wanted)
    return selection


def preferred_dates(
    texts: Sequence[str], layout: Part, has_no_infants: Callable[[list[int]], bool]
) -> list[int]:
    """Of several dates' populations: the one asked for, or else 1 January's if it is by age last birthday."""
    dates = [count_days([text], ()) for text in texts]
    by_date = {
        date: found
        for date in ("1-january", "31-december", "mid-year")
        if (found := [at for at, named in enumerate(dates) if named == [date]])
    }
    if len(by_date) < 2:
        return []
    if layout.population_date in by_date:
        return by_date[layout.population_date]
    if "1-january" in by_date and "31-december" in by_date and has_no_infants(by_date["1-january"]):
        return by_date["31-december"]
    return next(iter(by_date.values()))


class SeriesGuesser:
    """Narrows `table` step by step, and writes each step into `select` or `sum`."""

    def __init__(self, table: SheetTable, measure: str, context: Context) -> None:
        self.table, self.measure, self.context = table, measure, context
        self.select: Selection = dict(table.layout.select or {})
        self.sum = list(table.layout.sum or ())
        self.notices: list[Notice] = []
        self._settled = {table.labels_named(name).column for name in (*self.select, *self.sum)}

    def narrow(self) -> None:
        self._pick_area()
        for step in (self._as_asked, self._by_words, self._by_numbers):
            for position in range(len(self.table.body.labels)):
                labels = self.table.body.labels[position]
                if self._is_open(labels) and (wanted := step(labels)):
                    self._keep(labels, wanted)
        for labels in filter(self._is_open, self.table.body.labels):
            if len(labels.texts) == 1 and labels.texts[0] and UNIT_HEADING.search(fold(labels.heading)):
                # So that a change of unit is a change of layout.
                self._keep(labels, [0])

    def _is_open(self, labels: Labels) -> bool:
        return (
            labels.role is None and labels.column not in self._settled and len(labels.texts) <= _MOST_SERIES
        )

    def _keep(self, labels: Labels, wanted: list[int]) -> None:
        name = self.table.name_of(labels)
        self.select[name] = _one_or_several([labels.texts[at] for at in wanted])
        self.table = self.table.narrowed(name, self.select[name])
        self._settled.add(labels.column)

    def _free_labels(self) -> list[Labels]:
        return [labels for labels in self.table.body.with_role(None) if labels.column not in self._settled]

    def _pick_area(self) -> None:
        """The area asked for may stand in any column, since `Geography` may give only kinds of area."""
        for labels in (
            sorted(self._free_labels(), key=is_area, reverse=True) if self.context.options.area else ()
        ):
            if self.context.picked("area", labels.texts, is_same_area) and (
                found := find_area(labels.texts, self.context)
            ):
                self._keep(labels, found)
                break
        while areas := [
            one for one in self._free_labels() if is_area(one) and len(set(one.texts) - {""}) > 1
        ]:
            labels = self._naming_areas(areas)
            found = find_area(labels.texts, self.context)
            if not found and not self.context.options.area:
                found = self._as_asked(labels) or self._whole_country(labels)
            if not found:
                names = [text for text in labels.texts if text]
                rivals = RivalRows(self.table, self.table.name_of(labels), labels.texts, labels.index, True)
                raise several_areas(self.table.where, names).about(rivals)
            self._keep(labels, found)

    def _naming_areas(self, areas: list[Labels]) -> Labels:
        """The column that names the areas, where the one that is headed so gives only their kinds."""
        named = [
            one
            for one in self._free_labels()
            if any(len(text) > 3 and _country(text) for text in one.texts[:500])
        ]
        has_total = any(is_total(text) for text in areas[0].texts)
        return named[0] if named and not has_total and not any(one is areas[0] for one in named) else areas[0]

    def _whole_country(self, labels: Labels) -> list[int]:
        """An area that the file calls the total, or that holds all the others."""
        if (declared := self.table.block.sheet.totals.get(labels.column or 0)) in labels.texts:
            return [labels.texts.index(declared)]
        if self.measure == "rate":
            return []
        totals = label_totals(self.table, labels)
        largest = int(np.argmax(totals))
        countries = [at for at, text in enumerate(labels.texts) if len(text) > 3 and _country(text)]
        holds_all = holds_all_others(totals) is not None
        if countries == [largest] or (holds_all and set(countries) <= {largest}):
            self._assumed("area_assumed", labels, largest, "as the whole country. To read another, set area")
            return [largest]
        return []

    def _as_asked(self, labels: Labels) -> list[int]:
        named = [f"{labels.heading}={text}" for text in labels.texts]
        return self.context.picked("series", named) or self.context.picked("series", labels.texts)

    def _by_words(self, labels: Labels) -> list[int]:
        if "" in labels.texts or len(labels.texts) == 1 or self._repeats_a_role(labels):
            return []
        meant = self.table.meant(labels)
        said = [read_heading([text]) for text in meant]
        own = [at for at, heading in enumerate(said) if heading.measure == self.measure]
        if self.measure == "population" and (dated := self._of_one_date(labels)):
            return dated
        if own and len(own) < len(said):
            return [at for at in own if not said[at].rest] or own
        if (declared := self.table.block.sheet.totals.get(labels.column or 0)) in labels.texts:
            return [labels.texts.index(declared)]
        totals = [at for at, text in enumerate(meant) if bare(text) in TOTALS]
        totals = totals or [at for at, text in enumerate(meant) if is_total(text)]
        if not totals and len(loose := [at for at, text in enumerate(meant) if names_a_total(text)]) == 1:
            totals = loose if np.argmax(label_totals(self.table, labels)) == loose[0] else []
        counts = [at for at, heading in enumerate(said) if heading.measure is None and heading.says_values]
        is_unit = UNIT_HEADING.search(fold(labels.heading)) and any(one.measure == "other" for one in said)
        return totals or (counts if is_unit and self.measure != "rate" else [])

    def _of_one_date(self, labels: Labels) -> list[int]:
        def has_no_infants(chosen: list[int]) -> bool:
            return lacks_infants(self.table, rough_values(self.table) * np.isin(labels.index, chosen))

        return preferred_dates(labels.texts, self.table.layout, has_no_infants)

    def _by_numbers(self, labels: Labels) -> list[int]:
        """A label that the others add up to; or else, of marital states, their sum."""
        if len(labels.texts) < 2 or self.measure == "rate" or not self._splits_cells(labels):
            return []
        if len(labels.texts) == 2:
            if (held := which_holds_the_measure(self.table, labels.index[None, :])) is None:
                return []
            why = f"since its numbers are like {self.measure}. To read the other, set series"
            self._assumed("series_assumed", labels, held, why)
            return [held]
        totals = label_totals(self.table, labels)
        if (total := holds_all_others(totals)) is not None:
            self._assumed(
                "series_assumed", labels, total, "since the others add up to it. To read another, set series"
            )
            return [total]
        is_complete = len(labels.texts) >= _MARITAL_STATES and not any(map(names_a_total, labels.texts))
        if (
            is_complete
            and MARITAL_STATUS.search(fold(labels.heading))
            and totals.max() < 0.75 * totals.sum()
            and len(labels.texts) < 9
        ):
            self.sum.append(self.table.name_of(labels))
            self._settled.add(labels.column)
            piece = layout_text(self.table.name, {"select": {self.sum[-1]: labels.texts[0]}})
            message = (
                f"{self.table.where}: the rows of {listing(labels.texts)} are added up. To read one alone, "
                f"send {piece}."
            )
            self.notices.append(Notice("series_summed", message))
        return []

    def _repeats_a_role(self, labels: Labels) -> bool:
        """As a column of codes does beside that of the ages. Its `Total` is then no series."""
        others = self.table.body.with_role("age", "sex", "month", "quarter")
        return any(_follows_from(labels, [other]) for other in others)

    def _splits_cells(self, labels: Labels) -> bool:
        """Whether rows of one year, age and sex differ in it, and it is no mere number for each series."""
        placing = [other for other in self.table.body.labels if other.role]
        unique_per_series = any(len(other.texts) > 1 and _follows_from(other, [labels]) for other in placing)
        return not unique_per_series and not _follows_from(labels, placing)

    def _assumed(self, code: str, labels: Labels, at: int, why: str) -> None:
        message = (
            f"{self.table.where}: of column {quote(self.table.name_of(labels))}, {quote(labels.texts[at])} "
            f"is read, {why}."
        )
        self.notices.append(Notice(code, message))


def _follows_from(labels: Labels, others: list[Labels]) -> bool:
    """Whether rows that agree in the other columns always agree in this one."""
    groups = (
        combined([np.zeros_like(labels.index), *(other.index for other in others)])
        if len(others) != 1
        else others[0].index
    )
    some_label = np.zeros(int(groups.max()) + 1, dtype=np.int64)
    some_label[groups] = labels.index
    return bool((some_label[groups] == labels.index).all())


def _country(label: str) -> str | None:
    return country_of(label) or country_of(next(iter(phrases(label)), ""))


def _one_or_several(texts: list[str]) -> str | list[str]:
    return texts[0] if len(texts) == 1 else texts
