"""What mortcorr's own exports say about themselves, so that one read back is never corrected twice."""

import re
from collections.abc import Collection
from dataclasses import replace

from app.formats.files.refusals import Unsuitable, unsuitable
from app.formats.files.worksheet import Worksheet
from app.services.lexis import Integers

CORRECTED = "corrected by mortcorr"
NEED_PERIOD = "Send a period table: one by calendar year and age."
_UNCORRECTED_METHODS = ("none", "v5")
_CORRECTING_SOURCES = {"births", "inferred", "model"}
_PROBABILITIES = {"q", "q_raw"}
_DATA_FIELDS = {"deaths", "exposure", "exposure_raw", "rate", "rate_raw"}
_HMD_PROBABILITIES = re.compile(r"Probabilities of death \(.*by mortcorr")
_MOST_EXPORTED_COLUMNS = 40


def check_holds_data(sheet: Worksheet) -> None:
    """Refuses an export of probabilities or of a forecast, whose numbers would pass for counts or rates."""
    if not len(sheet.lines) or len(sheet.codes) > _MOST_EXPORTED_COLUMNS:
        return
    headings = sheet.row(0)
    if headings[:3] == ["year", "age", "cohort"] and _has_only_probabilities(headings):
        raise _probabilities(sheet.origin.where)
    if any(map(_HMD_PROBABILITIES.search, (sheet.sentence(0)[:1000], *sheet.remarks))):
        raise _probabilities(sheet.origin.where)
    if headings[:3] == ["year", "age", "m"] and any(name.startswith("quantile_") for name in headings):
        said = f"{sheet.origin.where}: this is a forecast, not observed data. Send the data it was made from."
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


def with_provenance(sheets: list[Worksheet]) -> list[Worksheet]:
    """Gives each sheet of an exported workbook the title that its `provenance` sheet implies."""
    by_name = {sheet.origin.sheet: sheet for sheet in sheets}
    listed = by_name.pop("provenance", None)
    if listed is None or len(listed.codes) != 2:
        return sheets
    facts = {listed.cell(0, row): listed.cell(1, row) for row in range(len(listed.lines))}
    if not {"sex", "method", "data_sha256"} <= set(facts):
        return sheets
    if _has_only_probabilities(by_name):
        raise _probabilities((by_name.get("q") or by_name["q_raw"]).origin.where)
    if (shape := facts.get("options.shape", "period")) != "period":
        raise unsuitable(
            "not_a_period_table", f"{listed.origin.where}: this is a {shape} table. {NEED_PERIOD}"
        )
    holdings = facts.get("holdings", "")
    raw = "v5" if "population" in holdings else facts.get("exposures_protocol", "v5")
    made = raw if facts["method"] in _UNCORRECTED_METHODS else "corrected"
    name = facts.get("title") or "Uploaded data"
    label = " (synthetic)" * (facts.get("synthetic") == "True" and "(synthetic)" not in name)

    def titled(sheet: Worksheet, kind: str, protocol: str) -> Worksheet:
        allows_for = CORRECTED if protocol == "corrected" else f"Methods Protocol: {protocol}"
        return replace(
            sheet, remarks=(f"{name}{label}, {kind} (period 1x1) {allows_for}", f"Sex: {facts['sex']}")
        )

    kept = [titled(by_name["deaths"], "Deaths", raw)] if "deaths" in by_name else []
    for field, kind in (("exposure", "Exposure to risk"), ("rate", "Death rates")):
        if field in by_name:
            kept.append(titled(by_name[field], kind, made))
        elif f"{field}_raw" in by_name:
            kept.append(titled(by_name[f"{field}_raw"], kind, raw))
    return kept or sheets


def is_corrected(sheet: Worksheet, headings: dict[str, int], rows: Integers) -> bool:
    """Whether an exported CSV or Parquet file holds corrected exposures."""
    if not {"source", "open_age"} <= set(headings) or {"exposure", "rate"}.isdisjoint(headings):
        return False
    if {"exposure", "exposure_raw"} <= set(headings):
        corrected, raw = headings["exposure"], headings["exposure_raw"]
        for cells in (sheet.codes, sheet.numbers):
            if cells is not None and (cells[corrected, rows] != cells[raw, rows]).any():
                return True
    return not _CORRECTING_SOURCES.isdisjoint(sheet.labels(headings["source"], rows)[0])
