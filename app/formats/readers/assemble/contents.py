"""The tables that one upload holds, each laid out on its own."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from app.formats.files.refusals import Unsuitable
from app.formats.readers.assemble.births import lay_out_births
from app.formats.readers.assemble.dataset import MEASURES, find_as
from app.formats.readers.assemble.search import FoundTable, find_table
from app.formats.readers.assemble.surfaces import Surface
from app.formats.readers.assemble.uploads import OpenUpload
from app.schemas.layout import Layout
from app.services.births import Births
from app.services.lexis import Notice
from app.services.notices import said_once
from app.services.plausibility.lives import FEWEST_AGES

# The name of an upload of which nothing is assumed.
ANY_FILE = "file"

_MOST_LEFT_OUT = 60


@dataclass(frozen=True, eq=False)
class LaidOut:
    """`table` is the name under which routes take it. It has `births` or a `surface`.

    Unless `is_named`, nothing says what its counts are.
    """

    table: str
    found: FoundTable
    births: Births | None
    surface: Surface | None
    notices: list[Notice]
    left_out: list[str]
    is_named: bool = True

    @property
    def layout(self) -> Layout:
        layout = self.found.layout(list(self.surface.unlabelled) if self.surface else None)
        return layout if self.is_named else layout.model_copy(update={"holds": None})


def laid_out(table: str, found: FoundTable) -> LaidOut:
    births = surface = None
    if found.measure == "births":
        births, notices, left_out = lay_out_births(found.parts)
    else:
        surface = found.surface
        notices, left_out = [*surface.notices, *_same_count(table, surface)], list(surface.left_out)
    for part in reversed(found.parts):
        where = f"{part.where}: " if len(found.parts) > 1 else ""
        left_out = [*(where + what for what in part.left_out), *left_out]
    left_out = list(dict.fromkeys([*left_out, *found.left_out]))
    if len(left_out) > _MOST_LEFT_OUT:
        left_out[_MOST_LEFT_OUT - 1 :] = [f"and {len(left_out) - _MOST_LEFT_OUT + 1} more entries"]
    return LaidOut(table, found, births, surface, said_once([*found.notices, *notices]), left_out)


def _same_count(table: str, surface: Surface) -> list[Notice]:
    """For a table that comes alone, and so has no rates for the check of plausibility to judge."""
    singles = surface.values[:, : surface.ages.last]
    if surface.ages.length <= FEWEST_AGES or not np.nanmin(singles) == np.nanmax(singles) > 1:
        return []
    message = f"{table}: the count is the same at every age. Check that the right column was read."
    return [Notice("implausible_data", message)]


def contents(upload: OpenUpload) -> Iterator[LaidOut]:
    """The table that a file was sent as or, if it was sent as none, all that it names or the layout does."""
    layouts = upload.context.layouts
    if upload.field in MEASURES:
        yield laid_out(upload.field, find_as(upload.field, upload))
        return
    if upload.field == "census":
        yield laid_out("census", find_table(upload, "census", ("population",), needs_year=False))
        return
    described = [table for table in MEASURES if table in layouts]
    if upload.field == ANY_FILE and described and ANY_FILE not in layouts:
        yield from (laid_out(table, find_as(table, upload)) for table in described)
        return
    yield from _any_tables(upload, upload.field == ANY_FILE and ANY_FILE in layouts)


def _any_tables(upload: OpenUpload, is_described: bool) -> Iterator[LaidOut]:
    refusals: list[Unsuitable] = []
    stated = upload.context.layouts[ANY_FILE].split()[0] if is_described else None
    # A pinned layout skips the checks by which one measure is told from another.
    is_unnamed = stated is not None and stated.is_pinned and stated.holds is None
    for table, measures in () if is_unnamed else MEASURES.items():
        try:
            yield laid_out(
                table, find_table(upload, ANY_FILE if is_described else table, measures, named=True)
            )
        except Unsuitable as refusal:
            refusals.append(refusal)
    if not is_unnamed and len(refusals) < len(MEASURES):
        return
    for table in ("deaths", "births"):
        try:
            found = find_table(
                upload, ANY_FILE if is_described or table == "deaths" else table, MEASURES[table][:1]
            )
            yield replace(
                laid_out(table if table == "births" else ANY_FILE, found), is_named=table == "births"
            )
            return
        except Unsuitable as refusal:
            refusals.append(refusal)
    raise max(refusals, key=lambda refusal: (refusal.code != "wrong_table", refusal.nearness))
