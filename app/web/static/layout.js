// Shows how a file was read, and lets the user overrule it. What they state goes into `entry.stated`, a layout.

import { element, table } from "./dom.js";
import { fillSelect } from "./fields.js";

const ROLES = ["year", "date", "month", "quarter", "day", "age", "sex", "cohort", "triangle"];
const CHOICES = [["", "as guessed"], ...ROLES.map((role) => [role, role]), ["value", "the numbers"], ["ignore", "not used"]];

/** `changed` is given the name of the control that was used. */
export function layoutEditor(entry, changed) {
  const edit = (change) => (event) => {
    event.stopPropagation();
    if (change(event.target) !== false) changed(event.target.ariaLabel);
  };
  const editor = element(
    "details",
    { className: "layout", open: entry.isOpen || entry.problem !== null },
    element("summary", {}, "How it is read"),
    columnsTable(entry, edit),
    labelsTable(entry, edit),
    ...statedJson(entry, edit),
  );
  editor.ontoggle = () => (entry.isOpen = editor.open);
  return editor;
}

const unread = (name) => ({ heading: name, name, read_as: "" });

function columnsTable(entry, edit) {
  const read = (entry.tables.find(({ holds }) => holds === entry.role) ?? entry.tables[0])?.columns;
  const refused = entry.problem?.members?.headings?.map((heading, at) => unread(heading || `#${at + 1}`));
  entry.columns = read ?? refused ?? entry.columns?.map((column) => ({ ...column, read_as: "" }));
  if (!entry.columns) return null;
  const rows = entry.columns.map(({ heading, name, read_as }) => {
    const select = element("select", { ariaLabel: `Role of ${heading}` });
    fillSelect(select, CHOICES, statedRole(entry.stated, name));
    select.onchange = edit(() => stateRole(entry.stated, name, select.value));
    return [heading, read_as, select];
  });
  return table(["Column", "Read as", "Change to"], rows);
}

function statedRole({ columns = {}, ignore = [] }, name) {
  if (ignore.includes(name)) return "ignore";
  return Object.keys(columns).find((role) => [columns[role]].flat().includes(name)) ?? "";
}

function stateRole(stated, name, role) {
  const others = (names) => [names ?? []].flat().filter((other) => other !== name);
  const { value, ...named } = stated.columns ?? {};
  const columns = Object.fromEntries(Object.entries(named).filter(([, other]) => other !== name));
  const [values, ignore] = [others(value), others(stated.ignore)];
  if (role === "value") values.push(name);
  else if (role === "ignore") ignore.push(name);
  else if (role) columns[role] = name;
  setOrDrop(columns, "value", values);
  setOrDrop(stated, "columns", columns);
  setOrDrop(stated, "ignore", ignore);
}

function setOrDrop(holder, name, members) {
  if (Object.keys(members).length) holder[name] = members;
  else delete holder[name];
}

/** A layout's labels as `[scope, label, meaning]`. A label with no scope holds in any column. */
function labelsOf(layout) {
  const isScope = (meaning) => typeof meaning === "object" && !Array.isArray(meaning);
  return Object.entries(layout?.labels ?? {}).flatMap(([name, meaning]) =>
    isScope(meaning) ? Object.entries(meaning).map((pair) => [name, ...pair]) : [["", name, meaning]],
  );
}

function labelsTable(entry, edit) {
  const unknown = Object.entries(entry.problem?.members?.unread_labels ?? {}).flatMap(([scope, labels]) =>
    labels.map((label) => [scope, label, ""]),
  );
  const all = [...labelsOf(entry.layouts[entry.role]), ...unknown, ...labelsOf(entry.stated)];
  const latest = new Map(all.map((one) => [JSON.stringify(one.slice(0, 2)), one]));
  const rows = [...latest.values()].map(([scope, label, meaning]) => {
    const text = [meaning].flat().join(", ");
    const input = element("input", { ariaLabel: `Meaning of ${label}`, value: text });
    input.onchange = edit(() => stateMeaning(entry.stated, scope, label, input.value));
    return [scope ? `${label} (${scope})` : label, input];
  });
  const label = element("input", { ariaLabel: "Another label", placeholder: "another label" });
  const meaning = element("input", { ariaLabel: "Its meaning", placeholder: "3, 90+, female, total, ignore" });
  label.onchange = meaning.onchange = edit(
    () => label.value !== "" && meaning.value !== "" && stateMeaning(entry.stated, "", label.value, meaning.value),
  );
  return table(["Label in the file", "Means"], [...rows, [label, meaning]]);
}

function stateMeaning(stated, scope, label, text) {
  const labels = { ...stated.labels };
  const holder = scope ? { ...labels[scope] } : labels;
  const meanings = text.split(",").map((one) => one.trim()).filter(Boolean);
  if (meanings.length) holder[label] = meanings.length > 1 ? meanings : meanings[0];
  else delete holder[label];
  if (scope) setOrDrop(labels, scope, holder);
  setOrDrop(stated, "labels", labels);
}

function statedJson(entry, edit) {
  const text = element("textarea", { ariaLabel: "The layout that you state", rows: 2, value: JSON.stringify(entry.stated) });
  text.onchange = edit(() => {
    const stated = parsedObject(text.value || "{}");
    text.setCustomValidity(stated ? "" : 'This is not a JSON object, such as {"unit": "thousands"}.');
    entry.stated = stated ?? entry.stated;
    return text.reportValidity();
  });
  const whole = entry.layouts[entry.role];
  return [
    element("label", {}, 'The layout that you state. Anything else, such as {"header_row": 3}, can be typed here.', text),
    whole && element("small", {}, `The whole layout, as it was read: ${JSON.stringify(whole)}`),
  ];
}

function parsedObject(text) {
  try {
    const parsed = JSON.parse(text);
    return parsed?.constructor === Object ? parsed : null;
  } catch {
    return null;
  }
}
