"""A result in a few lines, for a terminal or a notebook. The verdict comes first."""

from dataclasses import dataclass
from html import escape

import pandas as pd

from app.services.correction.checks.verdict import Checks
from app.services.lexis import Notice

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
        warnings = [f"Warning ({notice.code}): {notice.message}" for notice in self.warnings]
        return "\n".join([*verdict, self.heading, *self.findings, *warnings])

    def as_html(self, preview: pd.DataFrame) -> str:
        """Titles, labels and messages may quote a user's file, so all text is escaped."""
        parts = []
        if checks := self.checks:
            style = f"border-left: 4px solid {_COLOURS.get(checks.verdict, _NEUTRAL)}; padding-left: 0.6em"
            verdict = f"<strong>Verdict: {escape(checks.verdict)}.</strong> {escape(checks.summary)}"
            parts.append(f'<p style="{style}">{verdict}</p>')
        parts.append(f"<p><strong>{escape(self.heading)}</strong></p>")
        parts += [f"<p>{escape(finding)}</p>" for finding in self.findings]
        if self.warnings:
            items = [
                f"<li>{escape(one.message)} <code>{escape(one.code)}</code></li>" for one in self.warnings
            ]
            parts.append(f"<p>Warnings:</p><ul>{''.join(items)}</ul>")
        if not preview.empty:
            parts.append(_table(preview))
        # These classes keep a notebook from setting text between dollar signs as a formula.
        return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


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
