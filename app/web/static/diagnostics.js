// The sections that need no model. Each takes a report and gives its elements.

import { element, fixed, foldedTable, paragraph, percent, row, signed } from "./dom.js";
import { COLOURS, band, figure, heatMaps, line, rawAndCorrected, replaceWithFigures } from "./plots.js";

const SOURCES = {
  births: { name: "From births", color: COLOURS.corrected, symbol: "circle" },
  inferred: { name: "Inferred from deaths", color: COLOURS.raw, symbol: "diamond" },
  model: { name: "From a model", color: COLOURS.third, symbol: "square" },
  none: { name: "Not corrected", color: COLOURS.grey, symbol: "circle-open" },
};
const Z_95 = 1.96;
const MONTHS = [...Array(12).keys()].map((month) => String(month + 1).padStart(2, "0"));

export function improvements({ diagnosis: { raw, corrected }, method }) {
  const side = (title, { improvements: values, mean_volatility }) => ({
    title,
    values,
    note: `volatility ${percent(mean_volatility, 2)}`,
  });
  return heatMaps({
    ages: raw.ages,
    years: raw.improvement_years,
    sides: [side("Before", raw), side(`After (method ${method})`, corrected)],
    what: "Change to next year",
    format: "+.1%",
    label: (value) => signed(value, Math.abs(value) < 0.1 ? 1 : 0),
    ends: ["mortality fell", "mortality rose"],
  });
}

export function parts({ parts }) {
  if (!parts) return [];
  const side = (title, factors) => ({ title, values: factors.map((cells) => cells.map((factor) => (factor === null ? null : factor - 1))) });
  return heatMaps({
    ages: parts.ages,
    years: parts.years,
    sides: [side("Birthdays", parts.birthdays), side("Recount", parts.recount)],
    limit: 0.1,
    what: "Change in exposure",
    format: "+.1%",
    label: (value) => signed(value, 0),
    ends: ["fewer years lived", "more years lived"],
  });
}

export function indicator({ cohorts }) {
  const known = cohorts.filter((cohort) => cohort.indicator !== null);
  const joined = line("", known.map((one) => one.cohort), known.map((one) => one.indicator), "#c9ced6", { width: 1 });
  const traces = Object.entries(SOURCES).map(([source, { name, color, symbol }]) => {
    const own = known.filter((cohort) => cohort.source === source);
    const spread = own.map(({ sd }) => (sd === null ? null : Z_95 * sd));
    return {
      name,
      x: own.map((one) => one.cohort),
      y: own.map((one) => one.indicator),
      text: spread.map((half) => (half === null ? "" : ` ± ${half.toFixed(4)}`)),
      hovertemplate: `Cohort %{x}: %{y:.4f}%{text}<br>${name}<extra></extra>`,
      mode: "markers",
      marker: { color, symbol, size: 6 },
      error_y: { array: spread, color, thickness: 1, width: 0 },
    };
  });
  return [
    figure({
      title: "",
      traces: [{ ...joined, showlegend: false, hoverinfo: "skip" }, ...traces.filter((trace) => trace.x.length)],
      x: { title: "Year of birth" },
      y: { title: "Indicator", autorangeoptions: { include: [0.98, 1.02] } },
      layout: { hovermode: "closest", showlegend: true },
    }),
    foldedTable(
      "Indicators as a table",
      ["Cohort", "Indicator", "Standard error", "Source"],
      known.map((one) => [one.cohort, fixed(one.indicator, 4), fixed(one.sd, 4), SOURCES[one.source].name]),
    ),
  ];
}

export function suspects({ diagnosis, checks }) {
  const { raw, corrected } = diagnosis;
  const ages = corrected.suspect_ages.map(({ age, size }) => `${age} (${signed(size)})`);
  const ofAges = ages.length > 0 && paragraph(`Ages that stand out year after year, which no method corrects: ${ages.join(", ")}.`);
  if (!raw.signatures.length) return [paragraph("No cohort is suspect in this window, before or after."), ofAges];

  const shown = element("div", {});
  const buttons = raw.signatures.map(({ cohort }, position) => {
    const [before, after] = [raw, corrected].map((side) => side.suspect_cohorts.find((one) => one.cohort === cohort));
    const remaining = checks?.remaining.find((one) => one.cohort === cohort);
    const verdict = `${before ? signed(before.size) : "not suspect"} → ${outcome(after, remaining)}`;
    const onclick = () => {
      buttons.forEach((button, at) => (button.ariaPressed = String(at === position)));
      replaceWithFigures(shown, signature(raw.signatures[position], corrected.signatures[position]));
    };
    const parts = [element("strong", {}, String(cohort)), element("small", {}, verdict)];
    return element("button", { onclick, ariaPressed: String(position === 0) }, ...parts);
  });
  shown.append(...signature(raw.signatures[0], corrected.signatures[0]));
  const hint = element("p", { className: "lead on-screen" }, "Choose a cohort to see the evidence on it.");
  return [element("div", { className: "choices" }, ...buttons), hint, shown, ofAges];
}

/** A cohort can pass the test of these ages and years and still fail the checks, which read the whole table. */
function outcome(suspect, remaining) {
  if (remaining?.cause === "seam") return `seam at age ${remaining.age}`;
  if (suspect) return signed(suspect.size);
  return remaining ? "still uneven" : "no longer suspect";
}

/** Diagnostics 1, 2A and 3 of Cairns et al. (2016). */
function signature(raw, corrected) {
  const { ages, cohort } = raw;
  const x = { title: "Age" };
  const neighbours = [1, 3].flatMap((at, order) => {
    const [name, colour] = [raw.neighbours[at], [COLOURS.third, COLOURS.fourth][order]];
    return [
      line(`${name} raw`, ages, raw.ratios[at], colour, { dash: "dot" }),
      line(`${name} corrected`, ages, corrected.ratios[at], colour),
    ];
  });
  const noise = (sign) => raw.concavity_sd.map((sd) => (sd === null ? null : sign * Z_95 * sd));
  const squares = [corrected.deaths, corrected.deaths_next, corrected.deaths_older, corrected.deaths_younger];
  const deaths = squares.map((values, at) => ({
    ...line("Deaths", ages, values, "#aab2bd", { width: 1 }),
    legendgroup: "deaths",
    showlegend: at === 0,
  }));
  return [
    row(
      figure({
        title: `Neighbours' rates over ${cohort}'s`,
        note: "should be near 1",
        traces: neighbours,
        x,
        y: { title: "Ratio", hoverformat: ".3f" },
      }),
      figure({
        title: `Bend in the rates at ${cohort}`,
        note: "should scatter around 0",
        traces: [...band(ages, noise(-1), noise(1), "#e9ecf0", "Noise"), ...rawAndCorrected(ages, raw.concavity, corrected.concavity)],
        x,
        y: { title: "Concavity in age", hoverformat: ".3f" },
      }),
      figure({
        title: `Yearly fall in ${cohort}'s numbers`,
        note: "should follow the deaths",
        traces: [...deaths, ...rawAndCorrected(ages, raw.decrement, corrected.decrement)],
        x,
        y: { title: "People", hoverformat: ",.0f" },
      }),
    ),
  ];
}

export function births({ births: { years, births: counts }, cohorts }) {
  if (!years.length) return [];
  const months = years.flatMap((year) => MONTHS.map((month) => `${year}-${month}-15`));
  const [first, last] = [Math.max(years[0], cohorts[0].cohort), Math.min(years.at(-1), cohorts.at(-1).cohort)];
  const range = first < last ? { range: [`${first}-01-01`, `${last}-12-31`] } : {};
  return [
    figure({
      title: "",
      traces: [line("Births", months, counts.flat(), COLOURS.corrected, { width: 1.2 })],
      x: { title: "Month of birth", type: "date", hoverformat: "%B %Y", ...range },
      y: { title: "Births", rangemode: "tozero", hoverformat: ",.0f" },
    }),
  ];
}

export function volatility({ diagnosis: { raw, corrected } }) {
  return [
    figure({
      title: `Mean ${percent(raw.mean_volatility, 2)} raw, ${percent(corrected.mean_volatility, 2)} corrected`,
      traces: rawAndCorrected(raw.ages, raw.improvement_volatility, corrected.improvement_volatility),
      x: { title: "Age" },
      y: { title: "Volatility", tickformat: ".1~%", hoverformat: ".2%", rangemode: "tozero" },
    }),
  ];
}
