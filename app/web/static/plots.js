// The kinds of figure, drawn by Plotly in colours that colour-blind readers tell apart.

import { element, row } from "./dom.js";

export const COLOURS = { raw: "#d55e00", corrected: "#0072b2", third: "#009e73", fourth: "#cc79a7", grey: "#6b7480" };
const DIVERGING = ["#053061", "#2166ac", "#67a9cf", "#d1e5f0", "#f7f7f7", "#fddbc7", "#ef8a62", "#b2182b", "#67001f"];

const CONFIG = { responsive: true, displaylogo: false, modeBarButtons: [["toImage", "resetScale2d"]] };
const TOUCH = matchMedia("(pointer: coarse)").matches;

const axis = ({ title, ...rest }) => ({
  title: { text: title, standoff: 6 },
  automargin: true,
  ticklabelstandoff: 4,
  gridcolor: "#e9ecf0",
  zerolinecolor: "#8a94a1",
  ...rest,
});

/** A captioned figure. It is drawn by `drawFigures`, once it is in the page and has a width. */
export function figure({ title, note = "", traces, x, y, layout = {}, tall = false, drawn }) {
  const plot = element("div", { className: tall ? "plot tall" : "plot" });
  const base = {
    font: { family: "system-ui, sans-serif", size: 12, color: "#1b2430" },
    margin: { l: 8, r: 12, t: 12, b: 8 },
    legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom" },
    hovermode: "x unified",
    // Dragging to zoom would keep a finger from scrolling the page.
    dragmode: TOUCH ? false : "zoom",
    xaxis: axis({ zeroline: false, ...x }),
    yaxis: axis(y),
  };
  plot.draw = () => Plotly.newPlot(plot, traces, { ...base, ...layout }, CONFIG).then(drawn);
  const caption = element("figcaption", {}, title, " ", element("small", {}, note));
  return element("figure", {}, caption, plot);
}

export function replaceWithFigures(container, children) {
  container.querySelectorAll(".plot").forEach((plot) => Plotly.purge(plot));
  container.replaceChildren(...children.filter(Boolean));
  container.querySelectorAll(".plot").forEach((plot) => plot.draw());
}

export const line = (name, x, y, color, style = {}) => ({ name, x, y, mode: "lines", line: { color, width: 2, ...style } });

export const rawAndCorrected = (x, raw, corrected) => [
  line("Raw", x, raw, COLOURS.raw, { dash: "dot" }),
  line("Corrected", x, corrected, COLOURS.corrected),
];

export function band(x, low, high, fillcolor, name) {
  const edge = { x, mode: "lines", line: { width: 0 }, hoverinfo: "skip", legendgroup: name };
  return [
    { ...edge, y: low, showlegend: false },
    { ...edge, y: high, name, fill: "tonexty", fillcolor },
  ];
}

/** Raw and corrected `[age][year]` matrices side by side, on one scale, zooming together. */
export function heatMaps({ ages, years, sides, what, format, label, ends, limit = usualSize(sides[0].values) }) {
  const plots = [];
  const figures = sides.map(({ title, note, values }) => {
    const trace = {
      type: "heatmap",
      x: years,
      y: ages,
      z: values,
      customdata: ages.map((age) => years.map((year) => year - age)),
      zmin: -limit,
      zmax: limit,
      colorscale: DIVERGING.map((colour, step) => [step / (DIVERGING.length - 1), colour]),
      showscale: false,
      hoverongaps: false,
      hovertemplate: `Age %{y}, year %{x}<br>Cohort %{customdata}<br>${what} %{z:${format}}<extra></extra>`,
    };
    const [x, y] = ["Year", "Age"].map((name) => ({ title: name, showgrid: false, zeroline: false, ticks: "outside" }));
    const layout = { hovermode: "closest", plot_bgcolor: "#c9ced6" };
    return figure({ title, note, traces: [trace], x, y, layout, tall: true, drawn: (plot) => zoomTogether(plot, plots) });
  });
  const colours = element("div", { className: "colours" });
  colours.style.background = `linear-gradient(to right, ${DIVERGING})`;
  const marks = [`${label(-limit)} ${ends[0]}`, "0", `${label(limit)} ${ends[1]}`].map((text) => element("span", {}, text));
  return [row(...figures), element("div", { className: "scale" }, colours, element("div", { className: "ends" }, ...marks))];
}

/** The 98th percentile of sizes, so that a few wild cells do not wash out the rest. */
function usualSize(matrix) {
  const sizes = Float64Array.from(matrix.flat().filter((value) => value !== null), Math.abs).sort();
  return Number((sizes[Math.floor(0.98 * sizes.length)] || 1).toPrecision(2));
}

function zoomTogether(plot, plots) {
  plots.push(plot);
  plot.on("plotly_relayout", (change) => {
    if (plot.following || !Object.keys(change).some((key) => key.includes("range"))) return;
    for (const other of plots.filter((one) => one !== plot)) {
      other.following = true;
      Plotly.relayout(other, { ...change }).then(() => (other.following = false));
    }
  });
}
