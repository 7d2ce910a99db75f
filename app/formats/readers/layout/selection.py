"""Narrows a table to one country, one series and the columns of one measure."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

from app.errors import BadInput
from app.formats.readers.context import Context, listing, quote, unsuitable
from app.formats.readers.layout.blocks import Block
from app.formats.readers.layout.columns import Column
from app.formats.readers.layout.rows import Body, Labels
from app.formats.readers.vocabulary.countries import country_of, same_place
from app.formats.readers.vocabulary.headings import Heading, read_heading
from app.formats.readers.vocabulary.labels import is_total, read_sex, without_code
from app.formats.readers.vocabulary.periods import read_period
from app.formats.readers.vocabulary.words import fold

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
            f"{where}: the file holds several countries or regions. "
            f"Set area to one of {listing(sorted(names))}.",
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


Headed = list[tuple[Column, Heading]]


@dataclass(frozen=True)
class Chosen:
    """Columns of numbers. `named` is whether their headings name the measure."""

    columns: Headed
    named: bool


def choose_columns(block: Block, columns: list[Column], measure: str) -> Chosen:
    where = block.page.origin.where
    # In an export `rate_raw` goes with other exposures than those that are read.
    headed = [(one, one.said) for one in columns if one.said and one.said.rest != ["rate_raw"]]
    measures = {said.measure for _, said in headed if said.measure}
    own = [(column, said) for column, said in headed if said.measure == measure]
    plain = [(column, said) for column, said in headed if said.measure is None]
    placed = [(one, said) for one, said in plain if not said.rest and (said.period or said.ages or said.sex)]
    if own:
        found = own + (placed if measures == {measure} else [])
    elif (measures - {"other", "rate"} and not placed) or (measures and not plain):
        held = listing((column.heading for column, said in headed if said.measure), 6)
        said = f"{where}: the table holds {held}, not {measure}."
        raise unsuitable("wrong_table", f"{said} {swap_hint(measures)}", 3)
    else:
        found = plain or _unheaded(block, columns)
    if not found:
        raise unsuitable("no_values", f"{block.page.at(block.header_row)}: no column holds {measure}.", 1)
    return Chosen(sorted(_along_the_axes(found), key=lambda pair: pair[0].position), bool(own))


def swap_hint(measures: Collection[str]) -> str:
    tables = [name for name in ("deaths", "population", "exposures", "births") if name in measures]
    return f"Were the files swapped? Send this one as {tables[0]}." if tables else "Send a table of counts."


def _unheaded(block: Block, columns: list[Column]) -> Headed:
    """Numbers under no known heading; one with none at all goes by the first thing written above it."""
    found = []
    first_key = min((column.position for column in columns if column.role not in (None, "area")), default=-1)
    for column in columns:
        if column.is_numeric and not column.role and column.position > first_key:
            above = (block.page.cell(column.position, row) for row in range(min(block.header_row, 20)))
            name = column.heading or next(filter(None, above), f"column {column.position + 1}")
            found.append((column, Heading(rest=[name])))
    return found


def _along_the_axes(found: Headed) -> Headed:
    """Where years, months or ages run across, a column without one is a total or an aside."""
    for axis in ("period", "ages"):
        if sum(bool(getattr(said, axis)) and not said.rest for _, said in found) > 1:
            found = [(column, said) for column, said in found if getattr(said, axis) or said.unknown]
    return found


def pick_series(where: str, chosen: Chosen, context: Context) -> Chosen:
    """The columns asked for, or else those whose headings are wholly understood, or else the only kind."""
    found = chosen.columns
    names = [_series_name(said) for _, said in found]
    picked = context.picked("series", names) or context.picked("series", [one.heading for one, _ in found])
    if not picked and all(map(country_of, names)):
        picked = pick_area(where, names, context)
    picked = picked or [at for at, name in enumerate(names) if not name]
    if not picked and len(set(names)) > 1:
        raise BadInput(
            "several_series",
            f"{where}: several columns could hold the numbers. Set series to one of {listing(names)}.",
            choices=list(dict.fromkeys(names)),
        )
    return Chosen([found[at] for at in picked] or found, chosen.named)


def _series_name(said: Heading) -> str:
    """What is left of `Married males 2019` once its sex and year are gone."""
    words = " ".join(said.rest).replace("_", " ").split()[:40]
    kept = (
        word
        for word in words
        if not (said.sex and read_sex(word)) and not (said.period and read_period(word))
    )
    return " ".join(kept) or " ".join(words)
