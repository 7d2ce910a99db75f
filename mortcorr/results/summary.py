"""A result in a few lines, for a terminal or a notebook. Serious warnings come first, then the verdict."""

from dataclasses import dataclass
from html import escape

import pandas as pd

from app.services.correction.checks.verdict import Checks
from app.services.lexis import Notice
from app.services.notices import by_severity, codes_of

_COLOURS = {"improved": "#2e8540", "worse": "#c62828"}
_NEUTRAL = "#8a8a8a"
_MOST_ROWS, _MOST_COLUMNS = 12, 10


@dataclass(frozen=True)
class Summary:
    checks: Checks | None
    heading: str
    findings: list[str]
    warnings: list[Notice]

    def as_text(self) -> str:
        verdict = [f"Verdict: {self.checks.verdict}. {self.checks.summary}"] if self.checks else []
        serious, cautions, notes = by_severity(self.warnings)
        first = [f"Serious warning ({notice.code}): {notice.message}" for notice in serious]
        last = [f"Warning ({notice.code}): {notice.message}" for notice in cautions]
        if notes:
            last.append(f"Notes ({codes_of(notes)}): see .warnings")
        return "\n".join([*first, *verdict, self.heading, *self.findings, *last])

    def as_html(self, preview: pd.DataFrame) -> str:
        """Titles, labels and messages may quote a user's file, so all text is escaped."""
        serious, cautions, notes = by_severity(self.warnings)
        parts = []
        if serious:
            heading = "<strong>Do not price on this until you know why.</strong>"
            parts.append(f'<div style="{_bar("worse")}">{heading}{_list(serious)}</div>')
        if checks := self.checks:
            verdict = f"<strong>Verdict: {escape(checks.verdict)}.</strong> {escape(checks.summary)}"
            parts.append(f'<p style="{_bar(checks.verdict)}">{verdict}</p>')
        parts.append(f"<p><strong>{escape(self.heading)}</strong></p>")
        parts += [f"<p>{escape(finding)}</p>" for finding in self.findings]
        if cautions:
            parts.append(f"<p>Warnings:</p>{_list(cautions)}")
        if notes:
            parts.append(f"<details><summary>Notes on what was done</summary>{_list(notes)}</details>")
        if not preview.empty:
            parts.append(_table(preview))
        # These classes keep a notebook from setting text between dollar signs as a formula.
        return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def _bar(verdict: str) -> str:
    return f"border-left: 4px solid {_COLOURS.get(verdict, _NEUTRAL)}; padding-left: 0.6em"


def _list(notices: list[Notice]) -> str:
    items = (f"<li>{escape(one.message)} <code>{escape(one.code)}</code></li>" for one in notices)
    return f"<ul>{''.join(items)}</ul>"


def _table(frame: pd.DataFrame) -> str:
    return frame.to_html(
        max_rows=_MOST_ROWS,
        max_cols=_MOST_COLUMNS,
        index=frame.index.name is not None,
        float_format=_number,
        na_rep="",
        border=0,
        escape=True,
    )


def _number(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 10_000 else f"{value:.5g}"
