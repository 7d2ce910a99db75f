"""The scripts, styles and templates that ship in the package."""

import re
from importlib.util import find_spec
from pathlib import Path

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup, escape

MEDIA_TYPES = {".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml"}

TEMPLATES = Environment(loader=PackageLoader("app.web"), autoescape=True, undefined=StrictUndefined)
TEMPLATES.filters["whole"] = lambda number: f"{round(number):,}"


def _prose(text: str) -> Markup:
    """The service's sentences, in which a name between backticks is code."""
    return Markup(re.sub(r"`([^`\s]+)`", r"<code>\1</code>", str(escape(text))))


TEMPLATES.filters["prose"] = _prose

# The labels of the five lines of a verdict.
TOPICS = {
    "verdict": "Result",
    "change": "What changed",
    "remaining": "What remains",
    "value": "Value and capital",
    "advice": "What to do",
}


def asset_files() -> dict[str, Path]:
    """By name. Plotly's script comes from its Python package, which is slow to import and not needed."""
    plotly = find_spec("plotly")
    assert plotly is not None
    assert plotly.origin is not None
    own = {
        path.name: path for path in Path(__file__).with_name("static").iterdir() if path.suffix in MEDIA_TYPES
    }
    return own | {"plotly.js": Path(plotly.origin).parent / "package_data" / "plotly.min.js"}
