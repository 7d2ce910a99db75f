// Draws the answer of POST /report. The page and the self-contained report both use it.

import { births, improvements, indicator, suspects, volatility } from "./diagnostics.js";
import { byId, element, warningItems } from "./dom.js";
import { annuities, cohortTerms, forecast, residuals } from "./models.js";
import { replaceWithFigures } from "./plots.js";

// A section's id, the member of the report that it needs, its builder, and whether it lists that member's warnings.
const SECTIONS = {
  diagnostics: [
    ["improvements", "diagnosis", improvements, false],
    ["indicator", "cohorts", indicator, false],
    ["suspects", "diagnosis", suspects, true],
    ["births", "births", births, false],
    ["volatility", "diagnosis", volatility, false],
  ],
  models: [
    ["residuals", "fit", residuals, true],
    ["cohort-terms", "impact", cohortTerms, false],
    ["forecast", "forecast", forecast, true],
    ["annuities", "impact", annuities, true],
  ],
};

export function showResults(report) {
  for (const [id, member, build, warns] of report.options.sections.flatMap((group) => SECTIONS[group])) {
    const section = byId(id);
    const reason = report.omitted[member];
    const content = reason
      ? [element("p", { className: "refusal" }, `Not available. ${reason}`)]
      : [...build(report), warns && ownWarnings(report, report[member])];
    section.hidden = false;
    replaceWithFigures(section.querySelector(".body"), content);
  }
}

export function hideResults(group) {
  for (const [id] of SECTIONS[group]) byId(id).hidden = true;
}

/** An analysis repeats the correction's warnings, which stand at the top already. */
function ownWarnings(report, analysis) {
  const told = new Set(report.warnings.map(({ message }) => message));
  const own = (analysis.corrected ?? analysis).warnings.filter(({ message }) => !told.has(message));
  return element("ul", { className: "warnings" }, ...warningItems(own));
}
