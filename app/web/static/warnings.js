// Warnings as the page and the report show them: the serious ones first, and the notes folded away.

import { element, prose } from "./dom.js";

const LABELS = { serious: "Do not price on this until you know why", caution: "Check once" };

export const isSerious = ({ severity }) => severity === "serious";

export function warningBoxes(warnings) {
  return ["serious", "caution", "note"].flatMap((level) => {
    const items = warnings.filter(({ severity }) => severity === level).map(({ message }) => element("li", {}, ...prose(message)));
    if (!items.length) return [];
    const [box, heading] =
      level === "note"
        ? ["details", element("summary", {}, `${items.length} ${items.length > 1 ? "notes" : "note"} on what was done`)]
        : ["div", element("b", {}, LABELS[level])];
    return [element(box, { className: `warnings ${level}` }, heading, element("ul", {}, ...items))];
  });
}
