// The form that chooses a view, and the address that reopens it.

import { get, getAll } from "./api.js";
import { byId, element, prose } from "./dom.js";
import { fillSelect, optionField, valuesIn } from "./fields.js";

// No stored country's name holds a slash.
const OWN_FILES = "/files";

export const form = byId("view");
const { country, release, sex, method, model, ages, years, interest } = form.elements;

let catalogue = null;
let countries = [];

export const isReady = () => catalogue !== null;
export const usesFiles = () => country.value === OWN_FILES;
export const hasData = () => country.value !== "";

/** Fills the form from the service, with the values of `wanted`. */
export async function load(wanted) {
  const [listed, api] = await Promise.all([get("methods"), get("openapi.json")]);
  const reading = api.paths["/inspect"].post.requestBody.content["application/json"].schema.properties;
  const options = Object.entries(reading).filter(([name, schema]) => schema.type !== "array" && name !== "layout");
  byId("reading-options").replaceChildren(...options.map(([name, schema]) => optionField(name, schema)));
  const models = listed.models.filter((entry) => !entry.forecast_only || entry.name === "auto");
  fillSelect(model, models.map(({ name }) => [name, name]), wanted.model ?? "auto");
  fillSelect(sex, [["", "default"]], wanted.sex);
  for (const input of [ages, years, interest]) input.value = wanted[input.name] ?? "";
  await loadCountries(wanted.country, wanted.release);
  catalogue = listed;
  showMethods(listed.methods, wanted.method ?? "auto");
  showMethodOptions(wanted);
}

export async function loadCountries(wanted, wantedRelease) {
  countries = await getAll("countries");
  fillSelect(country, countryChoices(false), wanted ?? countries[0]?.country ?? "");
  await loadReleases(wantedRelease);
}

function countryChoices(withFiles) {
  const stored = countries.map(({ country: name, coverage }) => [name, coverage.synthetic ? `${name} (synthetic)` : name]);
  const choices = withFiles ? [...stored, [OWN_FILES, "Your files"]] : stored;
  return choices.length ? choices : [["", "None stored"]];
}

export async function loadReleases(wanted = "") {
  const chosen = country.value;
  const isStored = countries.some((one) => one.country === chosen);
  const releases = isStored ? await getAll(`countries/${encodeURIComponent(chosen)}/releases`) : [];
  if (country.value !== chosen) return;
  fillSelect(release, releases.map((one) => [one.release, one.release]), wanted);
  release.disabled = !isStored;
}

export async function chooseFiles(hasFiles) {
  fillSelect(country, countryChoices(hasFiles), hasFiles ? OWN_FILES : "");
  await loadReleases();
}

export function showMethodOptions(values = {}) {
  const options = catalogue.methods.find(({ name }) => name === method.value)?.options ?? {};
  const fields = Object.entries(options).map(([name, schema]) => optionField(name, schema, values[name]));
  byId("method-options").replaceChildren(...fields);
}

/** Forgets what the last data allowed. */
export function resetChoices() {
  showMethods(catalogue.methods);
  fillSelect(sex, [["", "default"]]);
}

/** Shows what the report's data allows, and the window that a blank field came to. */
export async function showChoices(report, signal) {
  const { holdings, exposures_protocol } = report.provenance;
  const { sexes } = report.coverage;
  // The usual sex stays unnamed, so that it carries over to data without it and HMD text has all three.
  const usual = sexes.includes("total") ? "total" : sexes[0];
  fillSelect(sex, sexes.map((name) => [name === usual ? "" : name, name]), report.sex === usual ? "" : report.sex);
  sex.value = report.sex === usual ? "" : report.sex;
  for (const input of [ages, years]) input.placeholder = input.value ? "" : report.options[input.name];
  showMethods((await get("methods", { holdings, exposures_protocol }, signal)).methods);
}

function showMethods(methods, wanted = method.value) {
  fillSelect(method, methods.map(({ name, obstacle }) => [name, obstacle ? `${name} (not possible)` : name]), wanted);
  methods.forEach(({ obstacle, summary }, at) => Object.assign(method.options[at], { disabled: !!obstacle, title: (obstacle ?? summary).replaceAll("`", "") }));
  byId("methods").replaceChildren(
    ...methods.flatMap(({ name, summary, obstacle }) => [
      element("dt", {}, name),
      element("dd", {}, ...prose(summary), " ", obstacle && element("span", { className: "refusal" }, ...prose(obstacle))),
    ]),
  );
}

/** The chosen options. Those for reading files are the uploads' own. */
export function fields() {
  const reading = valuesIn(byId("reading-options"));
  const unwanted = [...Object.keys(reading), ...(usesFiles() ? ["country", "release"] : [])];
  return Object.fromEntries(Object.entries(valuesIn(form)).filter(([name]) => !unwanted.includes(name)));
}

export const addressed = () => Object.fromEntries(new URLSearchParams(location.search));

export function updateAddress() {
  history.replaceState(null, "", usesFiles() ? location.pathname : `?${new URLSearchParams(fields())}`);
}
