// The page's words and figures that are not charts: the verdict, the warnings and the value.

import { byId, element, printed, prose, refusal } from "./dom.js";
import { isSerious, warningBoxes } from "./warnings.js";

const line = (topic) => byId("verdict").querySelector(`[data-topic="${topic}"]`);

export function showVerdict(report) {
  const verdict = report.checks?.verdict ?? "unknown";
  byId("verdict").className = `${verdict} ${report.advice.code}`;
  byId("verdict").querySelector("h2").textContent = `Verdict: ${verdict}`;
  for (const { topic, text } of report.conclusion) line(topic).replaceChildren(...prose(text));
  byId("uneven").hidden = !report.tables.remaining;
  byId("uneven").lastChild.replaceChildren(report.tables.remaining ? printed(report, "remaining") : "");
}

/** The serious ones stand above the verdict. */
export function showWarnings({ warnings }) {
  byId("serious").replaceChildren(...warningBoxes(warnings.filter(isSerious)));
  byId("warnings").replaceChildren(...warningBoxes(warnings.filter((one) => !isSerious(one))));
}

/** With no report, `instead` says why there is no value. */
export function showValue(report, instead = "") {
  line("value").replaceChildren(...prose(report?.conclusion.find(({ topic }) => topic === "value").text ?? instead));
  if (!report?.valuation) return byId("valued").replaceChildren(instead);
  const { policies, valuation_year: year, capital_basis: capital } = report.valuation;
  byId("valued").replaceChildren(
    element("p", {}, `${report.portfolio} ${policies.toLocaleString("en")} policies are valued on 1 January ${year}.`),
    printed(report, "value"),
    capital
      ? element("p", { className: "lead" }, capital.summary)
      : refusal(`The capital could not be computed. ${report.omitted.capital}`),
  );
}
