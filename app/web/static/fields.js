// Form controls, filled from what the API says of itself.

import { element, prose } from "./dom.js";

/** Choices are `[value, text]`. `wanted` stays chosen even if it is not among them, so the service says why. */
export function fillSelect(select, choices, wanted = select.value) {
  const all = wanted && !choices.some(([value]) => value === wanted) ? [...choices, [wanted, wanted]] : choices;
  select.replaceChildren(...all.map(([value, text]) => new Option(text, value, false, value === wanted)));
}

/** A labelled control for an option, from its JSON Schema. */
export function optionField(name, schema, value = "") {
  const kind = schema.anyOf?.find(({ type }) => type !== "null") ?? schema;
  const choices = kind.type === "boolean" ? ["true", "false"] : kind.enum;
  const usual = String(schema.default ?? "");
  const control = choices ? element("select", { name }) : element("input", { name, value, placeholder: usual });
  if (choices) fillSelect(control, [["", "default"], ...choices.map((choice) => [choice, choice])], value);
  return element("label", {}, name, control, element("small", {}, ...prose(schema.description ?? "")));
}

/** The named controls inside a container that have a value. */
export function valuesIn(container) {
  const controls = [...container.querySelectorAll("[name]")];
  return Object.fromEntries(controls.map(({ name, value }) => [name, value.trim()]).filter(([, value]) => value));
}
