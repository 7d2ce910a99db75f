"""Remedies for rows, or whole tables, that claim the same cells."""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from app.formats.files.refusals import quote
from app.formats.readers.advice.remedy import Remedy, as_sexes, in_layout, sex_suggested
from app.formats.readers.context import Context
from app.formats.readers.extract.conflicts import RivalRows, RivalTables
from app.formats.readers.extract.sums import combined
from app.formats.readers.guess.evidence import rough_values
from app.formats.readers.layout.rows import SECTION
from app.formats.vocabulary.countries import country_of
from app.formats.vocabulary.headings import read_heading
from app.formats.vocabulary.labels import is_total, read_sex
from app.formats.vocabulary.periods import LIKELY_YEARS, read_period
from app.services.lexis import Floats

_MOST_PICKS, _WEEKDAYS = 8, 7
# What rows numbered from 1 up to these may be. None of them is the table on its own.
_PERIODS = {2: "half", 4: "quarter", 7: "weekday", 12: "month", 31: "day", 52: "week", 53: "week"}
_MOST_SUMMED, _MOST_CELLS = 500, 2000
# Counts are often rounded, or perturbed to protect privacy.
_ROUNDING, _PERTURBED = 0.002, 0.015
# Series that differ by less are versions of one count, such as the provisional and the final.
_VERSIONS = 0.05


def for_rival_rows(rivals: RivalRows, context: Context) -> Iterator[Remedy]:
    table, column = rivals.table, rivals.name
    labels, counts = _counts_by_label(rivals)
    sexes_above = [one for one in table.body.with_role("sex") if one.scope == SECTION]
    if column == SECTION and sexes_above and len(labels) == 1:
        # On its own this section would pass for the sex of the one above it.
        for sex in sorted({"female", "male"} - set(map(read_sex, table.meant(sexes_above[0])))):
            when = f"{quote(labels[0])} is of {sex}s"
            yield Remedy("sexes", when, in_layout(table.name, labels={SECTION: {labels[0]: sex}}))
        return
    are_sexless = not table.body.with_role("sex") and not any(one.sex for one in table.headings)
    if are_sexless and not rivals.is_area and len(labels) <= 3 and table.layout.holds != "births":
        for sexes, when in as_sexes(labels):
            meanings = dict.fromkeys(labels, "total") | sexes
            yield Remedy(
                "sexes", when, in_layout(table.name, columns={"sex": column}, labels={"sex": meanings})
            )
    period = None if rivals.is_area else _period_of(labels, table.name)
    if period in ("quarter", "month", "day", "date"):
        when = f"the column {quote(column)} holds the {period}s"
        yield Remedy("guess", when, in_layout(table.name, columns={period: column}))
    if period == "year" and table.layout.columns and (years := table.layout.columns.year):
        is_later = max(labels) > max(table.labels_named(years).texts)
        year, edition = (years, column) if is_later else (column, years)
        when = f"{quote(year)} holds the years, and {quote(edition)} the years of publication"
        yield Remedy("guess", when, in_layout(table.name, columns={"year": year, "edition": edition}))
    if period is None and len(labels) > 1 + rivals.is_area and (total := _may_be_total(counts)) is not None:
        when = f"{quote(labels[total])} includes the others"
        yield Remedy("convention", when, in_layout(table.name, select={column: labels[total]}))
    if (
        table.layout.holds != "rate"
        and period in (None, "half")
        and _may_be_parts(labels, counts, rivals.is_area)
    ):
        when = f"the rows under {quote(column)} are parts that make up the whole population"
        yield Remedy("convention", when, in_layout(table.name, sum=[column]))
    if period:
        return
    largest = [labels[at] for at in np.argsort(-counts.sum(axis=1), kind="stable")[:_MOST_PICKS]]
    option = "area" if rivals.is_area else "series"
    # An option holds for every table of the request, so that all are of the same area or series.
    for label in largest if option not in context.used else ():
        yield Remedy("part", f"you want {quote(label)} alone", {option: rivals.prefix + label})
    for label in largest:
        when = f"you want {quote(label)} alone in the {table.name}"
        yield Remedy("part", when, in_layout(table.name, select={column: label}))


def _period_of(labels: list[str], table: str) -> str | None:
    """The span of time that labels may stand for. Beside a long run there may be codes for the unknown."""
    periods = [read_period(label) for label in labels[:_MOST_PICKS]]
    if all(period and period.year in LIKELY_YEARS for period in periods):
        return "date" if any(period and period.month for period in periods) else "year"
    if table == "births" and len(labels) == _WEEKDAYS:
        return "weekday"
    numbers = {int(label) for label in labels if label.isascii() and label.isdigit() and len(label) < 3}
    run = next(count for count in range(100) if count + 1 not in numbers)
    return _PERIODS.get(run) if len(labels) - run <= (2 if run > 4 else 0) else None


def _counts_by_label(rivals: RivalRows) -> tuple[list[str], Floats]:
    """The labels, and `[label, cell]` for a sample of the cells."""
    table = rivals.table
    placing = [labels.index for labels in table.body.labels if labels.role]
    values = rough_values(table)
    width = max(min(_MOST_CELLS, _MOST_CELLS * _MOST_SUMMED // len(rivals.labels)), 1)
    rows = combined([np.zeros_like(rivals.index), *placing])
    # Cells that share a place in the sample are added, which keeps every sum of labels a sum.
    cells = (rows * len(values) + np.arange(len(values))[:, None]) % width
    counts = np.bincount((rivals.index * width + cells).ravel(), values.ravel(), len(rivals.labels) * width)
    named = [at for at, label in enumerate(rivals.labels) if label]
    return [rivals.labels[at] for at in named], counts.reshape(-1, width)[named].astype(np.float64)


def _may_be_total(counts: Floats) -> int | None:
    """The label that in every cell counts at least as many as the others together."""
    largest = int(np.argmax(counts.sum(axis=1)))
    return largest if (2 * counts[largest] >= counts.sum(axis=0)).all() else None


def _may_be_parts(labels: list[str], counts: Floats, are_areas: bool) -> bool:
    """Not if they are countries, or versions of one count, or if one is a subtotal of others."""
    if len(labels) > _MOST_SUMMED or sum(country_of(label) is not None for label in labels) > len(labels) / 2:
        return False
    counts = counts[[not is_total(label) for label in labels]]
    counts = counts[counts.any(axis=1)]
    sizes = counts.sum(axis=1)
    if len(counts) < 2:
        return False
    if not are_areas and np.abs(counts - counts.mean(axis=0)).sum() < _VERSIONS * sizes.sum() / 2:
        return False
    # Each label is fitted by all the others. One that they give exactly is a sum, or a copy.
    norms = np.linalg.norm(counts, axis=1)
    scaled = counts / norms[:, None]
    precision = np.linalg.inv(scaled @ scaled.T + 1e-12 * np.eye(len(scaled)))
    weights = -precision / np.diag(precision)[:, None] * np.outer(norms, 1 / norms) + np.eye(len(scaled))
    is_exact = np.diag(precision) > 1e10
    misfit = np.abs(counts - np.clip(np.round(weights), 0, 1) @ counts).sum(axis=1)
    is_sum = np.clip(np.round(weights), 0, 1).sum(axis=1) > 1
    has_room = np.count_nonzero(counts.any(axis=0)) > len(counts) > 2
    return not (misfit <= np.where(is_sum, _PERTURBED, _ROUNDING) * sizes).any() and not (
        has_room and is_exact.any()
    )


def for_rival_tables(rivals: RivalTables, context: Context) -> Iterator[Remedy]:
    table = rivals.tables[0].table.name
    blocks = [cells.table.block for cells in rivals.tables]
    sheets = list(dict.fromkeys(block.sheet.origin.name for block in blocks))
    places = {
        " ".join(filter(None, [name, f"table {block.number}" * is_shared])): {
            **({"sheet": name} if len(sheets) > 1 else {}),
            **({"table": block.number} if is_shared else {}),
        }
        for block in blocks
        for name in [block.sheet.origin.name]
        for is_shared in [len(blocks) > len(sheets)]
    }
    are_sexless = table != "births" and all(cells.layout.sex == "total" for cells in rivals.tables)
    if are_sexless and len(places) <= 4:
        for sexes, when in as_sexes(list(places)):
            parts = [places[name] | {"sex": sex} for name, sex in sexes.items()]
            yield Remedy("sexes", when, in_layout(table, parts=parts))
    areas = [cells.table.place for cells in rivals.tables if cells.table.place]
    for area in list(dict.fromkeys([*areas, *_distinguishing_words(sheets)]))[:_MOST_PICKS]:
        if "area" not in context.used:
            yield Remedy("part", f"you want {quote(area)} alone", {"area": area})
    for name, place in list(places.items())[:_MOST_PICKS]:
        when = f"{quote(name)} alone holds the {table}"
        if are_sexless and (sex := sex_suggested(name)):
            when, place = f"{when}, of {sex}s", place | {"sex": sex}
        yield Remedy("part", when, in_layout(table, **place))


def _distinguishing_words(sheets: list[str]) -> list[str]:
    """Such as the codes of areas: words that several of the sheets' names have, but not all."""
    words = Counter(
        word
        for name in sheets
        for word in dict.fromkeys("".join(c if c.isalnum() else " " for c in name).split())
    )
    return [word for word, uses in words.items() if 1 < uses < len(sheets) and read_heading([word]).rest]
