"""What mortcorr's own exports say about themselves, so that one read back is never corrected twice."""

import re
from collections.abc import Collection
from dataclasses import replace

from app.formats.readers.context import Unsuitable, unsuitable
from app.formats.readers.files.worksheet import Worksheet
from app.services.lexis import Integers

CORRECTED = "corrected by mortcorr"
NEED_PERIOD = "Send a period table: one by calendar year and age."
_UNCORRECTED_METHODS = ("none", "v5")
_CORRECTING_SOURCES = {"births", "inferred", "model"}
_PROBABILITIES = {"q", "q_raw"}
_DATA_FIELDS = {"deaths", "exposure", "exposure_raw", "rate", "rate_raw"}
_HMD_PROBABILITIES = re.compile(r"Probabilities of death \(.*by mortcorr")
_MOST_EXPORTED_COLUMNS = 40


def check_holds_data(page: Worksheet) -> None:
    """Refuses an export of probabilities or of a forecast, whose numbers would pass for counts or rates."""
    if not len(page.lines) or len(page.codes) > _MOST_EXPORTED_COLUMNS:
        return
    headings = page.row(0)
    if headings[:3] == ["year", "age", "cohort"] and _has_only_probabilities(headings):
        raise _probabilities(page.origin.where)
    if any(map(_HMD_PROBABILITIES.search, (page.sentence(0)[:1000], *page.remarks))):
        raise _probabilities(page.origin.where)
    if headings[:3] == ["year", "age", "m"] and any(name.startswith("quantile_") for name in headings):
        said = f"{page.origin.where}: this is a forecast, not observed data. Send the data it was made from."
        raise unsuitable("wrong_table", said, 4)


def _has_only_probabilities(fields: Collection[str]) -> bool:
    return _DATA_FIELDS.isdisjoint(fields) and not _PROBABILITIES.isdisjoint(fields)


def _probabilities(where: str) -> Unsuitable:
    return unsuitable(
        "wrong_table",
        f"{where}: this export holds probabilities of death (q), which are neither counts nor rates. "
        "Send an export of a corrected table with fields=deaths,exposure.",
        4,
    )


def with_provenance(pages: list[Worksheet]) -> list[Worksheet]:
    """Gives each sheet of an exported workbook the title that its `provenance` sheet implies."""
    sheets = {page.origin.sheet: page for page in pages}
    listed = sheets.pop("provenance", None)
    if listed is None or len(listed.codes) != 2:
        return pages
    facts = {listed.cell(0, row): listed.cell(1, row) for row in range(len(listed.lines))}
    if not {"sex", "method", "data_sha256"} <= set(facts):
        return pages
    if _has_only_probabilities(sheets):
        raise _probabilities((sheets.get("q") or sheets["q_raw"]).origin.where)
    if (shape := facts.get("options.shape", "period")) != "period":
        raise unsuitable(
            "not_a_period_table", f"{listed.origin.where}: this is a {shape} table. {NEED_PERIOD}"
        )
    holdings = facts.get("holdings", "")
    raw = "v5" if "population" in holdings else facts.get("exposures_protocol", "v5")
    made = raw if facts["method"] in _UNCORRECTED_METHODS else "corrected"
    name = facts.get("title") or "Uploaded data"
    label = " (synthetic)" * (facts.get("synthetic") == "True" and "(synthetic)" not in name)

    def titled(page: Worksheet, kind: str, protocol: str) -> Worksheet:
        allows_for = CORRECTED if protocol == "corrected" else f"Methods Protocol: {protocol}"
        return replace(
            page, remarks=(f"{name}{label}, {kind} (period 1x1) {allows_for}", f"Sex: {facts['sex']}")
        )

    kept = [titled(sheets["deaths"], "Deaths", raw)] if "deaths" in sheets else []
    for sheet, kind in (("exposure", "Exposure to risk"), ("rate", "Death rates")):
        if sheet in sheets:
            kept.append(titled(sheets[sheet], kind, made))
        elif f"{sheet}_raw" in sheets:
            kept.append(titled(sheets[f"{sheet}_raw"], kind, raw))
    return kept or pages


def is_corrected(page: Worksheet, headings: dict[str, int], rows: Integers) -> bool:
    """Whether an exported CSV or Parquet file holds corrected exposures."""
    if not {"source", "open_age"} <= set(headings) or {"exposure", "rate"}.isdisjoint(headings):
        return False
    if {"exposure", "exposure_raw"} <= set(headings):
        corrected, raw = headings["exposure"], headings["exposure_raw"]
        for cells in (page.codes, page.numbers):
            if cells is not None and (cells[corrected, rows] != cells[raw, rows]).any():
                return True
    return not _CORRECTING_SOURCES.isdisjoint(page.labels(headings["source"], rows)[0])
