"""Narrows a table to one country, one series and the columns of one measure."""

from collections.abc import Sequence
from dataclasses import dataclass

from app.errors import BadInput
from app.formats.readers.blocks import Block
from app.formats.readers.body import Body, Labels
from app.formats.readers.columns import Column
from app.formats.readers.context import Context, listing, quote, unsuitable
from app.formats.readers.countries import country_of, same_place
from app.formats.readers.labels import Heading, is_total, read_heading, without_code
from app.formats.readers.titles import measures_in
from app.formats.readers.words import fold

_MOST_SERIES = 2000
# Rows that HMD itself does not use have another value here.
_IN_USE = "ldb"


def pick_area(where: str, names: Sequence[str], context: Context) -> list[int]:
    """The positions of the one country or region to read."""
    found = context.picked("area", names, same_place)
    if len(set(names)) == 1:
        return list(range(len(names)))
    if not found and not context.options.area:
        hint = context.country_hint
        found = [at for at, name in enumerate(names) if hint and same_place(hint, name)]
        found = found or [at for at, name in enumerate(names) if is_total(name)]
    if len({names[at] for at in found}) > 1:
        asked = {fold(part) for part in (context.options.area or context.country_hint or "").split(";")}
        found = [at for at in found if fold(names[at]) in asked]
    if len({names[at] for at in found}) != 1:
        raise BadInput(
            "several_areas",
            f"{where}: the file holds several countries or regions. Set area to one of {listing(sorted(names))}.",
            choices=sorted(set(names))[:_MOST_SERIES],
        )
    return found


def narrow_rows(body: Body, measure: str, context: Context) -> None:
    for position in range(len(body.labels)):
        labels = body.labels[position]
        if labels.role == "area" or (labels.role is None and _names_countries(labels)):
            names = [text for text in labels.texts if text] or [""]
            chosen = {names[at] for at in pick_area(body.page.origin.where, names, context)}
            body.keep(labels.where([text in chosen for text in labels.texts]), "another country or region")
    for position in range(len(body.labels)):
        labels = body.labels[position]
        if labels.role is None and len(labels.texts) <= _MOST_SERIES:
            wanted = _series(labels, measure, context)
            if any(wanted):
                body.keep(labels.where(wanted), f"another series in column {quote(labels.heading)}")


def _names_countries(labels: Labels) -> bool:
    names = [text for text in labels.texts[:100] if text]
    return (
        len(names) > 1
        and sum(len(name) > 3 and country_of(name) is not None for name in names) > len(names) / 2
    )


def _series(labels: Labels, measure: str, context: Context) -> list[bool]:
    texts = labels.texts
    named = [f"{labels.heading}={text}" for text in texts]
    if found := context.picked("series", named) or context.picked("series", texts):
        return [at in found for at in range(len(texts))]
    if fold(labels.heading) == _IN_USE:
        return [text == "1" for text in texts]
    if "" in texts or len(texts) == 1:
        return []
    said = [read_heading([without_code(text)]) for text in texts]
    if len({heading.measure for heading in said}) > 1:
        own = [heading.measure == measure for heading in said]
        plain = [mine and not heading.rest for mine, heading in zip(own, said, strict=True)]
        if any(own):
            return plain if any(plain) else own
    return [is_total(without_code(text)) for text in texts]


def is_picked(column: Column, context: Context) -> bool:
    """Whether a column of numbers is one of codes by which rows are chosen."""
    asked = context.options.series or ""
    return fold(column.heading) == _IN_USE or f"{fold(column.heading)}=" in fold(asked)


@dataclass(frozen=True)
class Chosen:
    """`named` is whether their headings name the measure."""

    columns: list[tuple[Column, Heading]]
    named: bool


def choose_columns(block: Block, columns: list[Column], measure: str, context: Context) -> Chosen:
    where = block.page.origin.where
    headed = [(column, column.said) for column in columns if column.said]
    measures = {said.measure for _, said in headed} - {None}
    own = [(column, said) for column, said in headed if said.measure == measure and not _is_raw_rate(said)]
    plain = [(column, said) for column, said in headed if said.measure is None]
    placed = [
        (column, said) for column, said in plain if not said.rest and (said.period or said.ages or said.sex)
    ]
    if own:
        found = own + (placed if measures == {measure} else [])
    elif measures - {"other", "rate"} and not placed or (measures and not plain):
        held = listing(column.heading for column, said in headed if said.measure)
        raise unsuitable(
            "wrong_table", f"{where}: the table holds {held}, not {measure}. {swap_hint(measures)}", 3
        )
    else:
        found = plain or _unheaded(block, columns)
    if not found:
        raise unsuitable(
            "no_values", f"{where}, {block.page.place(block.header_row)}: no column holds {measure}.", 1
        )
    found = _one_series(where, _along_the_axes(found), context)
    return Chosen(sorted(found, key=lambda pair: pair[0].position), bool(own))


def swap_hint(measures: Sequence[str | None] | set[str | None]) -> str:
    tables = [name for name in ("deaths", "population", "exposures", "births") if name in measures]
    return f"Were the files swapped? Send this one as {tables[0]}." if tables else "Send a table of counts."


def _is_raw_rate(said: Heading) -> bool:
    """In an export it belongs with other exposures than those that are read."""
    return said.rest == ["rate_raw"]


def _unheaded(block: Block, columns: list[Column]) -> list[tuple[Column, Heading]]:
    """Numbers under no known heading; one with none at all goes by the first thing written above it."""
    found = []
    placing = [column.position for column in columns if column.role and column.role != "area"]
    for column in columns:
        if column.is_numeric and not column.role and column.position > min(placing, default=-1):
            above = (block.page.cell(column.position, row) for row in range(min(block.header_row, 20)))
            name = column.heading or next(filter(None, above), f"column {column.position + 1}")
            found.append((column, Heading(measure=next(iter(measures_in(name)), None), rest=[name])))
    return found


def _along_the_axes(found: list[tuple[Column, Heading]]) -> list[tuple[Column, Heading]]:
    """Where years, months or ages run across, a column without one is a total or an aside."""
    for facet in (lambda said: said.period, lambda said: said.ages):
        if sum(bool(facet(said)) and not said.rest for _, said in found) > 1:
            found = [(column, said) for column, said in found if facet(said) or said.unknown]
    return found


def _one_series(
    where: str, found: list[tuple[Column, Heading]], context: Context
) -> list[tuple[Column, Heading]]:
    names = [" ".join(said.rest) for _, said in found]
    picked = context.picked("series", names) or context.picked(
        "series", [column.heading for column, _ in found]
    )
    if not picked and all(country_of(name) for name in names):
        picked = pick_area(where, names, context)
    picked = picked or [at for at, name in enumerate(names) if not name]
    kinds = {fold(_without_place(found[at][1])) for at in picked or range(len(found))}
    if not picked and len(kinds) > 1:
        raise BadInput(
            "several_series",
            f"{where}: several columns could hold the numbers. Set series to one of {listing(names)}.",
            choices=list(dict.fromkeys(names)),
        )
    return [found[at] for at in picked] or found


def _without_place(said: Heading) -> str:
    """What is left of `Resident males 2019` once its sex and year are gone."""
    words = fold(" ".join(said.rest)).split()
    return " ".join(word for word in words if not ((one := read_heading([word])).sex or one.period))
