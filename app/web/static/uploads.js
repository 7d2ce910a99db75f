// The files that the user brought. The service says what each holds, and the user can overrule it.

import { post } from "./api.js";
import { byId, element } from "./dom.js";
import { fillSelect, valuesIn } from "./fields.js";
import { layoutEditor } from "./layout.js";

const TABLES = ["deaths", "population", "exposures", "births"];
// Roles of a file that is sent as more than one table.
const SHARED = { "deaths and population": ["deaths", "population"] };
const ROLES = [...TABLES, ...Object.keys(SHARED), "archive"];
const sentAs = (role) => SHARED[role] ?? (role ? [role] : []);

export class Uploads {
  #entries = [];
  #changed;

  /** `changed` may be given a step to wait for first. */
  constructor(changed) {
    this.#changed = changed;
  }

  get isEmpty() {
    return this.#entries.length === 0;
  }

  get files() {
    return Object.fromEntries(this.#entries.flatMap(({ role, file }) => sentAs(role).map((table) => [table, file])));
  }

  /** The reading options, and the layouts that the user has stated. */
  get options() {
    const stated = this.#entries.filter(isStated).map(({ role, stated }) => [role, stated]);
    const layout = stated.length ? { layout: JSON.stringify(Object.fromEntries(stated)) } : {};
    return { ...valuesIn(byId("reading-options")), ...layout };
  }

  /** Why the files cannot be sent yet. One that was not understood is never left out silently. */
  get obstacle() {
    const unread = this.#entries.find(({ problem, role }) => problem && role === null);
    if (unread) return unread.problem;
    const unnamed = this.#entries.find(({ role }) => role === null);
    return unnamed ? new Error(`${unnamed.file.name} does not say what it holds. Choose that beside its name.`) : null;
  }

  async add(files) {
    const names = new Set(files.map(({ name }) => name));
    this.#entries = this.#entries.filter(({ file }) => !names.has(file.name));
    const added = files.map((file) => ({ file, role: null, tables: [], stated: {} }));
    this.#entries.push(...added);
    await this.#inspect(added, added);
  }

  /** After a change of the reading options, or of the key. */
  inspectAgain() {
    return this.#inspect(this.#entries, []);
  }

  async #inspect(entries, added) {
    for (const entry of entries) await inspect(entry);
    // Of files dropped together, deaths by triangle come last and so win; rates come first and so lose.
    const merit = ({ tables: [table] }) => (table?.triangles ? 2 : table?.holds === "rate" ? 0 : 1);
    for (const entry of [...entries].sort((one, other) => merit(one) - merit(other))) {
      if (entry.role === null || added.includes(entry)) this.#assign(entry, roleOf(entry.tables));
    }
    this.#render();
  }

  #assign(entry, role) {
    for (const other of this.#entries) if (sentAs(other.role).some((table) => sentAs(role).includes(table))) other.role = "";
    entry.role = role;
  }

  /** Reads a file by what the user now says of it, and gives the focus back to the control of that name. */
  #readAgain(entry, control) {
    this.#changed(async () => {
      await this.#inspect([entry], []);
      const item = byId("files").children[this.#entries.indexOf(entry)];
      [...(item?.querySelectorAll("[aria-label]") ?? [])].find(({ ariaLabel }) => ariaLabel === control)?.focus();
    });
  }

  #render() {
    byId("files").replaceChildren(...this.#entries.map((entry) => this.#item(entry)));
    byId("storing").hidden = this.isEmpty;
  }

  #item(entry) {
    const { file, problem, role, tables } = entry;
    const select = element("select", { ariaLabel: `What ${file.name} holds` });
    const undecided = role === null ? [["?", "choose"]] : [];
    fillSelect(select, [...undecided, ...ROLES.map((name) => [name, name]), ["", "not used"]], role ?? "?");
    select.onchange = (event) => {
      event.stopPropagation();
      this.#assign(entry, select.value);
      this.#readAgain(entry, select.ariaLabel);
    };
    const onclick = () => {
      this.#entries = this.#entries.filter((other) => other !== entry);
      this.#render();
      byId("file-input").focus();
      this.#changed();
    };
    const said = problem
      ? element("small", { className: "refusal" }, role === "" ? "" : "not understood")
      : element("small", {}, tables.map(describe).join("; "));
    const remove = element("button", { type: "button", onclick, ariaLabel: `Remove ${file.name}` }, "Remove");
    const editor = TABLES.includes(role) && layoutEditor(entry, (control) => this.#readAgain(entry, control));
    return element("li", {}, select, element("span", {}, file.name, " ", said), remove, editor);
  }
}

const isStated = ({ role, stated }) => TABLES.includes(role) && Object.keys(stated).length > 0;

/** Asks how a file is read: as the table that it was chosen for, or as whatever it holds. */
async function inspect(entry) {
  const table = TABLES.includes(entry.role) ? entry.role : "file";
  const stated = isStated(entry) ? { layout: JSON.stringify({ [table]: entry.stated }) } : {};
  const fields = { ...valuesIn(byId("reading-options")), ...stated };
  try {
    const { tables, layout } = await (await post("inspect", { fields, files: { [table]: entry.file } }, "json")).json();
    Object.assign(entry, { tables, layouts: layout, problem: null });
  } catch (problem) {
    Object.assign(entry, { tables: [], layouts: {}, problem });
  }
}

function roleOf(tables) {
  const held = new Set(tables.map(({ holds }) => (holds === "rate" ? "deaths" : holds)));
  return ROLES.find((role) => held.has(role)) ?? null;
}

function describe({ holds, title, years, ages }) {
  return [title, holds, years, ages && `ages ${ages}`].filter(Boolean).join(", ");
}
