// The sections that show what the correction does to models and prices.

import { element, foldedTable, paragraph, row, signed, table } from "./dom.js";
import { COLOURS, band, figure, heatMaps, line, rawAndCorrected } from "./plots.js";

const whole = (value) => (value === null ? "none" : Math.round(value).toLocaleString("en"));
const unless = (converged) => (converged ? "" : " (did not converge)");
const windowOf = ({ options }) => `ages ${options.ages} in ${options.years}`;
const lead = (text) => element("p", { className: "lead" }, text);
const SEXES = { female: "Females", male: "Males", total: "Both sexes" };
const SOURCES_OF_ERROR = {
  period: "chance in future years",
  cohort: "future cohorts",
  drift: "error in the trend",
  parameters: "error in the fit",
  exposures: "error in the exposures",
};
const CROSSES = { mode: "markers", marker: { symbol: "x", size: 8, color: COLOURS.raw } };
// A change in value below this shows as 0.00%.
const NO_CHANGE = 0.00005;

export function residuals({ fit: { raw, corrected } }) {
  const side = (title, fit) => ({ title, note: unless(fit.converged), values: fit.residuals });
  return [
    lead(`These are the ${raw.residual_type} residuals of model ${raw.model}, on ${windowOf(raw)}.`),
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
        note: windowOf(impact),
        traces: rawAndCorrected(cohorts, raw, corrected),
        x: { title: "Year of birth" },
        y: { title: "Cohort term", hoverformat: ".3f" },
      }),
      element(
        "figure",
        {},
        element("figcaption", {}, "Models by BIC ", element("small", {}, `${windowOf(impact)}; lower is better`)),
        table(["Model", "Raw (rank)", "Corrected (rank)"], ranks),
      ),
    ),
  ];
}

export function forecast(report) {
  const { raw, corrected } = report.auto_forecast ?? report.forecast;
  const { years, observed_years: past } = corrected;
  const [before, after] = [raw, corrected].map((side) => side.life_expectancy.at(-1));
  const at = corrected.ages.indexOf(after.age);
  const leftOut = (corrected.basis?.years_left_out ?? []).filter((year) => past.includes(year));
  const atAge = ({ quantiles }) => Object.fromEntries(Object.entries(quantiles).map(([level, cells]) => [level, cells[at]]));
  const fan = (observed, central, quantiles, rawQuantiles) => [
    ...band(years, quantiles["0.025"], quantiles["0.975"], "rgba(0,114,178,0.15)", "95%"),
    ...band(years, quantiles["0.1"], quantiles["0.9"], "rgba(0,114,178,0.25)", "80%"),
    line("Observed", past, observed, "#1b2430", { width: 1.5 }),
    { name: "Left out", x: leftOut, y: leftOut.map((year) => observed[past.indexOf(year)]), ...CROSSES },
    line("Central", years, central, COLOURS.corrected),
    ...["0.025", "0.975"].map((level, order) => ({
      ...line("95% on raw data", years, rawQuantiles[level], COLOURS.raw, { dash: "dot" }),
      legendgroup: "raw",
      showlegend: order === 0,
    })),
  ];
  const { basis } = corrected;
  const errors = new Intl.ListFormat("en-GB").format(corrected.uncertainties.map((name) => SOURCES_OF_ERROR[name] ?? name));
  return [
    basis ? fitted(basis) : paragraph(`Model ${corrected.model}, fitted to ${windowOf(corrected)}. Years left out: none.`),
    lead([basis?.summary, basis?.jump_off, corrected.closing, `The intervals allow for ${errors}.`].filter(Boolean).join(" ")),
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

function fitted({ model, fitted_ages, fitted_years, years_left_out }, whose = "") {
  const leftOut = element("strong", {}, `Years left out: ${years_left_out.join(", ") || "none"}.`);
  return element("p", {}, `${whose}Model ${model}, fitted to ages ${fitted_ages} in ${fitted_years}. `, leftOut);
}

export function annuities({ valuation, valuation_birthdays_only: birthdaysOnly, sex }) {
  const priced = valuation.by_cohort.filter(({ change }) => change !== null);
  const most = priced.reduce((found, one) => (Math.abs(one.change) > Math.abs(found.change) ? one : found), { change: 0 });
  // The forecast that is drawn is of the report's sex, and a portfolio can hold others.
  const bases = valuation.by_sex.filter((book) => book.sex !== sex).map((book) => fitted(book.basis, `${SEXES[book.sex]}: `));
  if (Math.abs(most.change) < NO_CHANGE) {
    return [paragraph("The correction changes the value of none of these annuities by as much as 0.01%."), ...bases];
  }
  const bars = {
    type: "bar",
    x: priced.map((one) => one.cohort),
    y: priced.map((one) => one.change),
    customdata: priced.map((one) => [one.age, one.raw, one.corrected]),
    hovertemplate:
      "Born %{x}, age %{customdata[0]}<br>%{customdata[1]:,.0f} raw, %{customdata[2]:,.0f} corrected<br>%{y:+.2%}<extra></extra>",
    marker: { color: COLOURS.corrected },
  };
  const byBirthdays = birthdaysOnly && {
    name: "Birthdays only",
    x: birthdaysOnly.by_cohort.map((one) => one.cohort),
    y: birthdaysOnly.by_cohort.map((one) => one.change),
    mode: "markers",
    marker: { color: COLOURS.raw, symbol: "diamond", size: 6 },
    hovertemplate: "Born %{x}<br>%{y:+.2%} by birthdays only<extra></extra>",
  };
  return [
    figure({
      title: `Largest change: ${signed(most.change, 2)} for those born in ${most.cohort}`,
      traces: byBirthdays ? [{ ...bars, name: "Birthdays and recount" }, byBirthdays] : [bars],
      x: { title: "Year of birth", tickformat: "d" },
      y: { title: "Corrected value against raw", tickformat: "+.3~%" },
      layout: { hovermode: "closest" },
    }),
    foldedTable(
      "Values by year of birth as a table",
      ["Born", "Age", "Policies", "Raw", "Corrected", "Change"],
      priced.map((one) => [one.cohort, one.age, whole(one.policies), whole(one.raw), whole(one.corrected), signed(one.change, 2)]),
    ),
    ...bases,
  ];
}
