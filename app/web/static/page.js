// Ties the page together: what the user does, what is asked of the service, and what is shown.

import { apiKey, curl, download, post, setApiKey } from "./api.js";
import * as controls from "./controls.js";
import { byId, prose } from "./dom.js";
import { hideFigures, showFigures } from "./results.js";
import { Uploads } from "./uploads.js";
import { showValue, showVerdict, showWarnings } from "./verdict.js";

// Arrow keys pass through a list's choices one by one.
const SETTLE_MS = 200;

const uploads = new Uploads((readAgain) =>
  attempt(async (signal) => {
    await readAgain?.();
    return showFiles(signal);
  }),
);
let running = new AbortController();
let onScreen = null;
let portfolio = null;

/** Runs a step in place of whichever is running, and puts its progress or its failure in words. */
async function attempt(step) {
  running.abort();
  const { signal } = (running = new AbortController());
  byId("error").hidden = true;
  byId("results").ariaBusy = "true";
  try {
    const lastWord = await step(signal);
    if (!signal.aborted) tell(lastWord ?? "", false);
  } catch (error) {
    if (!signal.aborted) fail(error);
  }
}

function tell(words, working = true) {
  byId("progress").querySelector("progress").hidden = !working;
  byId("progress").querySelector("span").textContent = words;
}

function fail(error) {
  tell("", false);
  // Figures of an earlier choice would pass for this one's.
  if (byId("results").ariaBusy === "true") byId("results").hidden = true;
  const needsKey = error.status === 401;
  const words = needsKey && !apiKey() ? "This service needs an API key. Enter yours above." : error.message;
  byId("error").replaceChildren(...prose(words));
  byId("error").hidden = false;
  if (needsKey) {
    byId("access").open = true;
    byId("key").focus();
  }
}

function currentCall() {
  if (!controls.usesFiles()) return { fields: controls.fields(), files: {} };
  if (uploads.obstacle) throw uploads.obstacle;
  return { fields: { ...controls.fields(), ...uploads.options }, files: uploads.files };
}

async function show(signal, scroll = false) {
  if (!controls.isReady()) await controls.load(controls.addressed());
  if (!controls.hasData()) {
    byId("results").hidden = true;
    byId("upload").open = true;
    return "Nothing is stored yet. Drop your files here.";
  }
  controls.updateAddress();
  const call = currentCall();

  tell("Correcting and checking (1 of 2)");
  const report = await fetchReport(call, "diagnostics", signal);
  await controls.showChoices(report, signal);
  onScreen = { call, report };
  Object.assign(byId("results"), { hidden: false, ariaBusy: "false" });
  hideFigures("models");
  showSubject();
  showVerdict(report);
  showWarnings(report);
  showFigures(report);
  // The list of files can push the verdict off the screen.
  if (scroll) (byId("serious").firstChild ?? byId("verdict")).scrollIntoView({ block: "nearest" });
  tell("Forecasting and valuing (2 of 2)");
  await showModels(signal);
}

async function fetchReport({ fields, files }, sections, signal) {
  return (await post("report", { fields: { ...fields, sections }, files }, "json", signal)).json();
}

const withPortfolio = ({ fields, files }) => ({ fields, files: portfolio ? { ...files, portfolio } : files });

/** A portfolio that is refused leaves no value on the screen, which could pass for its own. */
async function showModels(signal) {
  hideFigures("value");
  showWarnings(onScreen.report);
  showValue(null, "These are being computed.");
  byId("portfolio-error").textContent = "";
  try {
    const report = await fetchReport(withPortfolio(onScreen.call), "models", signal);
    showFigures(report);
    showValue(report);
    // A portfolio can bring serious warnings of its own.
    if (report.warnings.length > onScreen.report.warnings.length) showWarnings(report);
  } catch (error) {
    if (signal.aborted) throw error;
    showValue(null, "These could not be computed.");
    if (!portfolio) throw error;
    byId("portfolio-error").replaceChildren(...prose(error.message));
    showFigures(await fetchReport(onScreen.call, "models", signal), ["models"]);
  }
}

function usePortfolio(file) {
  portfolio = file;
  Object.assign(byId("portfolio-remove"), { hidden: !file, textContent: `Remove ${file?.name}` });
  attempt(async (signal) => {
    byId("results").ariaBusy = "false";
    showCurl();
    tell("Valuing");
    await showModels(signal);
  });
}

function showSubject() {
  const { report } = onScreen;
  const { ages, years } = report.coverage;
  const name = (report.provenance.title ?? report.country ?? "Your files") + (report.release ? `, release ${report.release}` : "");
  const covered = `The data covers ages ${ages.first}-${ages.last} in ${years.first}-${years.last}.`;
  byId("subject").textContent = `${name}; ${report.sex === "total" ? "both sexes" : `${report.sex}s`}. ${covered}`;
  byId("download-state").textContent = "";
  byId("link-note").textContent = report.country
    ? "This page's address reopens this view."
    : "Store the files to get an address that reopens this view.";
  showCurl();
}

/** The call for the corrected table, without the options of the analyses. */
function tableCall({ fields: { model, interest, ages, years, ...fields }, files }, window = {}) {
  return { fields: { ...fields, ...window }, files };
}

function downloadCall() {
  const { ages, years } = onScreen.report.options;
  return tableCall(onScreen.call, byId("extent").value === "window" ? { ages, years } : {});
}

function showCurl() {
  byId("curl").textContent = [
    "# The corrected table",
    curl("correct", downloadCall(), "csv", "table.csv"),
    "# The numbers behind every figure",
    curl("report", withPortfolio(onScreen.call), "json", "figures.json"),
  ].join("\n");
}

async function save(format) {
  const state = byId("download-state");
  Object.assign(state, { textContent: "Preparing the file", className: "" });
  try {
    const [path, call] = format === "html" ? ["report", withPortfolio(onScreen.call)] : ["correct", downloadCall()];
    state.textContent = `Downloaded ${await download(path, call, format)}`;
  } catch (error) {
    state.replaceChildren(...prose(error.message));
    state.className = "refusal";
  }
}

async function showFiles(signal, scroll = false) {
  await controls.chooseFiles(!uploads.isEmpty);
  controls.resetChoices();
  return show(signal, scroll);
}

function addFiles(files) {
  byId("upload").open = true;
  attempt(async (signal) => {
    if (!controls.isReady()) await controls.load({});
    tell("Reading your files");
    await uploads.add(files);
    return showFiles(signal, true);
  });
}

async function store(signal) {
  const names = { country: byId("store-country").value.trim(), release: byId("store-release").value.trim() };
  if (uploads.obstacle) throw uploads.obstacle;
  tell("Storing");
  const fields = { ...uploads.options, ...names, method: "none", fields: "deaths" };
  await post("correct", { fields, files: uploads.files }, "json", signal);
  await controls.loadCountries(names.country, names.release);
  return show(signal);
}

async function onChange({ target }) {
  if (!target.name || !controls.isReady()) return;
  if (target.name === "method") controls.showMethodOptions();
  if (["country", "release"].includes(target.name)) controls.resetChoices();
  attempt(async (signal) => {
    if (target.name === "country") await controls.loadReleases();
    if (target.closest("#reading")) await uploads.inspectAgain();
    await new Promise((settled) => setTimeout(settled, SETTLE_MS));
    return signal.aborted ? null : show(signal);
  });
}

function useKey() {
  setApiKey(byId("key").value);
  attempt(show);
}

function instead(action) {
  return (event) => {
    event.preventDefault();
    action(event);
  };
}

controls.form.onchange = onChange;
controls.form.onsubmit = instead(() => attempt(show));
byId("store").onsubmit = instead(() => attempt(store));
byId("key").value = apiKey();
byId("key").onkeydown = (event) => void (event.key === "Enter" && instead(useKey)(event));
byId("use-key").onclick = useKey;
byId("extent").onchange = showCurl;
for (const button of document.querySelectorAll("[data-format]")) button.onclick = () => save(button.dataset.format);
byId("file-input").onchange = ({ target }) => {
  addFiles([...target.files]);
  target.value = "";
};
byId("portfolio-input").onchange = ({ target }) => {
  usePortfolio(target.files[0]);
  target.value = "";
};
byId("portfolio-remove").onclick = () => usePortfolio(null);
document.ondragover = instead(() => document.body.classList.add("dragging"));
document.ondragleave = () => document.body.classList.remove("dragging");
document.ondrop = instead(({ dataTransfer: { files }, target }) => {
  document.body.classList.remove("dragging");
  if (!files.length) return;
  if (target.closest("#value")) usePortfolio(files[0]);
  else addFiles([...files]);
});

attempt(show);
