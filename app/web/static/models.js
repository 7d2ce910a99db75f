// The sections that show what the correction does to models and prices.

import { element, fixed, foldedTable, paragraph, percent, row, signed, table } from "./dom.js";
import { COLOURS, band, figure, heatMaps, line, rawAndCorrected } from "./plots.js";

const whole = (value) => (value === null ? "none" : Math.round(value).toLocaleString("en"));
const unless = (converged) => (converged ? "" : " (did not converge)");

export function residuals({ fit: { raw, corrected } }) {
  const side = (title, fit) => ({ title, note: `BIC ${whole(fit.bic)}${unless(fit.converged)}`, values: fit.residuals });
  return [
    element("p", { className: "lead" }, `The ${raw.residual_type} residuals of model ${raw.model}: ${raw.formula}.`),
    ...heatMaps({
      ages: raw.ages,
      years: raw.years,
      sides: [side("Raw", raw), side("Corrected", corrected)],
      what: "Residual",
      format: "+.2f",
      label: (value) => String(value).replace("-", "−"),
      ends: ["below the fit", "above the fit"],
    }),
  ];
}

export function cohortTerms({ impact }) {
  const { cohorts, raw, corrected } = impact.cohort_terms;
  const ranks = impact.model_ranking.map((one) => [
    one.model + unless(one.converged_raw && one.converged_corrected),
    `${whole(one.bic_raw)} (${one.rank_raw})`,
    `${whole(one.bic_corrected)} (${one.rank_corrected})`,
  ]);
  return [
    row(
      figure({
        title: `Model ${impact.model}`,
        note: `ages ${impact.options.ages}`,
        traces: rawAndCorrected(cohorts, raw, corrected),
        x: { title: "Year of birth" },
        y: { title: "Cohort term", hoverformat: ".3f" },
      }),
      element(
        "figure",
        {},
        element("figcaption", {}, "Models by BIC ", element("small", {}, "lower is better")),
        table(["Model", "Raw (rank)", "Corrected (rank)"], ranks),
      ),
    ),
  ];
}

export function forecast({ forecast: { raw, corrected } }) {
  const { years, observed_years: past } = corrected;
  const [before, after] = [raw, corrected].map((side) => side.life_expectancy.at(-1));
  const at = corrected.ages.indexOf(after.age);
  const atAge = ({ quantiles }) => Object.fromEntries(Object.entries(quantiles).map(([level, cells]) => [level, cells[at]]));
  const fan = (observed, central, quantiles, rawQuantiles) => [
    ...band(years, quantiles["0.025"], quantiles["0.975"], "rgba(0,114,178,0.15)", "95%"),
    ...band(years, quantiles["0.1"], quantiles["0.9"], "rgba(0,114,178,0.25)", "80%"),
    line("Observed", past, observed, "#1b2430", { width: 1.5 }),
    line("Central", years, central, COLOURS.corrected),
    ...["0.025", "0.975"].map((level, order) => ({
      ...line("95% on raw data", years, rawQuantiles[level], COLOURS.raw, { dash: "dot" }),
      legendgroup: "raw",
      showlegend: order === 0,
    })),
  ];
  const method = `Model ${corrected.model} on the corrected data, ${whole(corrected.options.paths)} paths.`;
  const included = `The intervals allow only for the future of its ${corrected.uncertainties.join(" and ")} terms.`;
  return [
    element("p", { className: "lead" }, `${method} ${included} ${corrected.closing}`),
    row(
      figure({
        title: `Life expectancy at ${after.age}`,
        traces: fan(after.observed, after.central, after.quantiles, before.quantiles),
        x: { title: "Year" },
        y: { title: "Years", hoverformat: ".2f" },
      }),
      figure({
        title: `${corrected.rate_type === "q" ? "Probability of death" : "Death rate"} at ${after.age}`,
        traces: fan(corrected.observed_rate[at], corrected.rate[at], atAge(corrected), atAge(raw)),
        x: { title: "Year" },
        y: { title: "Rate", tickformat: ".2~%", hoverformat: ".3%", rangemode: "tozero" },
      }),
    ),
  ];
}

export function annuities({ impact }) {
  const priced = impact.annuities.filter(({ change }) => change !== null);
  const isObserved = (one) => !one.cohort_projected;
  const observed = priced.filter(isObserved);
  if (!observed.length) return [paragraph("No annuity can be valued in this window.")];
  const most = observed.reduce((found, one) => (Math.abs(one.change) > Math.abs(found.change) ? one : found));
  const terms = `One a year in arrears from 1 January ${impact.valuation_year}, at ${percent(impact.interest, 2)} interest`;
  const bars = {
    type: "bar",
    x: priced.map((one) => one.cohort),
    y: priced.map((one) => one.change),
    customdata: priced.map((one) => [one.age, one.raw, one.corrected]),
    hovertemplate:
      "Cohort %{x}, age %{customdata[0]}<br>%{customdata[1]:.3f} raw, %{customdata[2]:.3f} corrected<br>%{y:+.2%}<extra></extra>",
    marker: { color: priced.map((one) => (isObserved(one) ? COLOURS.corrected : "#aab2bd")) },
  };
  return [
    element("p", { className: "lead" }, `${terms}, on model ${impact.model}${unless(impact.converged)}.`),
    figure({
      title: `Largest change: ${signed(most.change, 2)} for ${most.cohort}`,
      note: observed.length < priced.length ? "grey: not yet observed, so its cohort term is a projection" : "",
      traces: [bars],
      x: { title: "Year of birth" },
      y: { title: "Corrected value against raw", tickformat: "+.2~%" },
      layout: { hovermode: "closest" },
    }),
    foldedTable(
      "Annuity values as a table",
      ["Cohort", "Age", "Raw", "Corrected", "Change"],
      priced.map((one) => [one.cohort, one.age, fixed(one.raw, 3), fixed(one.corrected, 3), signed(one.change, 2)]),
    ),
  ];
}
