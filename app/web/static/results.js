// Draws the figures of an answer of POST /report. The page and the self-contained report both use it.

import { births, improvements, indicator, parts, suspects, volatility } from "./diagnostics.js";
import { byId, refusal } from "./dom.js";
import { annuities, cohortTerms, forecast, residuals } from "./models.js";
import { replaceWithFigures } from "./plots.js";
import { warningBoxes } from "./warnings.js";

// `needs` are members of the report, of which the first that was computed or omitted is drawn.
const FIGURES = {
  diagnostics: [
    { id: "improvements", needs: ["diagnosis"], build: improvements },
    { id: "parts", needs: ["parts"], build: parts },
    { id: "indicator", needs: ["cohorts"], build: indicator },
    { id: "suspects", needs: ["diagnosis"], build: suspects, warns: true },
    { id: "births", needs: ["births"], build: births },
    { id: "volatility", needs: ["diagnosis"], build: volatility },
  ],
  models: [
    { id: "residuals", needs: ["fit"], build: residuals, warns: true },
    { id: "cohort-terms", needs: ["impact"], build: cohortTerms, warns: true },
    { id: "forecast", needs: ["auto_forecast", "forecast"], build: forecast, warns: true },
  ],
  value: [{ id: "annuities", needs: ["valuation"], build: annuities, warns: true }],
};
// Of the annuities of `impact`, which are not drawn.
const NOT_DRAWN = ["nothing_corrected", "shock_years", "values_depend_on_ages", "values_depend_on_model"];

const groupsOf = ({ options: { sections } }) => new Set(sections.includes("models") ? [...sections, "value"] : sections);

export function showFigures(report, groups = groupsOf(report)) {
  // Each analysis repeats the correction's warnings, and the value repeats the forecast's.
  const told = new Set(report.warnings.map(({ code }) => code));
  for (const { id, needs, build, warns } of [...groups].flatMap((group) => FIGURES[group])) {
    const section = byId(id);
    if (!section) continue;
    const member = needs.find((name) => report[name] || report.omitted[name]);
    const reason = report.omitted[member];
    const content = reason ? [refusal(`This could not be computed. ${reason}`)] : build(report);
    section.hidden = content.length === 0;
    const warnings = warns && !reason ? newWarnings(report, member, told) : [];
    replaceWithFigures(section.querySelector(".body"), [...content, ...warnings]);
  }
}

export function hideFigures(...groups) {
  for (const { id } of groups.flatMap((group) => FIGURES[group])) byId(id).hidden = true;
}

function newWarnings(report, member, told) {
  const { warnings } = report[member].corrected ?? report[member];
  const own = warnings.filter(({ code }) => !told.has(code) && !(member === "impact" && NOT_DRAWN.includes(code)));
  for (const { code } of own) told.add(code);
  return warningBoxes(own);
}
