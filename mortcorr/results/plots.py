"""The few kinds of figure that results draw. Plotly is loaded when the first is asked for."""

from collections.abc import Mapping
from html import escape
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

# The colours span this share of the cells, so that the noise of the oldest ages does not wash them out.
_SHARE_COLOURED = 0.9
_BAND = "rgba(31, 119, 180, 0.18)"
_LINE = "rgb(31, 119, 180)"


def lines(frame: pd.DataFrame, title: str, values: str = "", ticks: str = "", log: bool = False) -> "Figure":
    """A line for each column. `values` names the vertical axis, and `ticks` is its number format."""
    figure = _figure(title)
    for name, column in frame.items():
        figure.add_scatter(x=frame.index, y=column, name=_text(name), mode="lines")
    figure.update_xaxes(title=_text(frame.index.name).capitalize())
    figure.update_yaxes(title=values, tickformat=ticks, type="log" if log else "linear")
    return figure


def bars(values: "pd.Series[float]", title: str, ticks: str = "") -> "Figure":
    figure = _figure(title)
    figure.add_bar(x=[_text(label) if isinstance(label, str) else label for label in values.index], y=values)
    figure.update_xaxes(title=_text(values.index.name).capitalize())
    figure.update_yaxes(tickformat=ticks)
    return figure


def fan(
    observed: "pd.Series[float]", central: "pd.Series[float]", quantiles: pd.DataFrame, title: str
) -> "Figure":
    """The columns of `quantiles` are their levels, in order. A band joins each low one to its high one."""
    figure = lines(observed.to_frame("observed"), title, "Years")
    figure.update_traces(line_color="black")
    levels = list(quantiles.columns)
    for low, high in zip(levels[: len(levels) // 2], reversed(levels), strict=False):
        edge = {"x": quantiles.index, "mode": "lines", "line_width": 0}
        figure.add_scatter(y=quantiles[low], name=f"{low:.1%}", showlegend=False, **edge)
        name = f"{low:.1%} to {high:.1%}"
        figure.add_scatter(y=quantiles[high], name=name, fill="tonexty", fillcolor=_BAND, **edge)
    figure.add_scatter(x=central.index, y=central, name="forecast", mode="lines", line_color=_LINE)
    return figure


def heat_maps(panels: Mapping[str, pd.DataFrame], title: str, ticks: str = "") -> "Figure":
    """Matrices of ages by years, side by side, in one scale of colours that is white at 0."""
    from plotly.subplots import make_subplots

    figure = _figure(title)
    make_subplots(cols=len(panels), shared_yaxes=True, subplot_titles=list(panels), figure=figure)
    for column, cells in enumerate(panels.values(), start=1):
        figure.add_heatmap(x=cells.columns, y=cells.index, z=cells, coloraxis="coloraxis", row=1, col=column)
        figure.update_xaxes(title=_text(cells.columns.name).capitalize(), row=1, col=column)
    sizes = np.abs(np.concatenate([cells.to_numpy().ravel() for cells in panels.values()]))
    sizes = sizes[np.isfinite(sizes) & (sizes > 0)]
    reach = float(np.quantile(sizes, _SHARE_COLOURED)) if sizes.size else 1.0
    figure.update_coloraxes(colorscale="RdBu_r", cmin=-reach, cmax=reach, colorbar_tickformat=ticks)
    figure.update_yaxes(title="Age", row=1, col=1)
    return figure


def _figure(title: str) -> "Figure":
    from plotly.graph_objects import Figure

    return Figure(layout={"title": _text(title), "template": "plotly_white"})


def _text(label: object) -> str:
    """Plotly follows some HTML tags in its labels."""
    return escape(str(label or ""), quote=False)
