// Builds elements. Text only ever enters the page as text nodes, never as markup.

export const byId = (id) => document.getElementById(id);

export function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children.filter((child) => child !== null && child !== false && child !== undefined));
  return made;
}

export const paragraph = (text) => element("p", {}, text);
export const row = (...figures) => element("div", { className: "row" }, ...figures);

/** The service's sentences, in which a name between backticks is code. */
export const prose = (text) => text.split(/`([^`\s]+)`/).map((part, at) => (at % 2 ? element("code", {}, part) : part));
export const refusal = (text) => element("p", { className: "refusal" }, ...prose(text));

export function table(headings, rows, className = "") {
  const line = (tag, cells) => element("tr", {}, ...cells.map((cell) => element(tag, {}, cell instanceof Node ? cell : String(cell))));
  const body = element("tbody", {}, ...rows.map((cells) => line("td", cells)));
  const whole = element("table", { className }, element("thead", {}, line("th", headings)), body);
  return element("div", { className: "scroll", tabIndex: 0 }, whole);
}

/** One of the report's `tables`, which come ready to print. */
export const printed = (report, name) => table(report.tables[name].headings, report.tables[name].rows, name);

/** A figure's numbers, for those who cannot hover. */
export const foldedTable = (summary, headings, rows) =>
  element("details", {}, element("summary", {}, summary), table(headings, rows));

export const fixed = (value, digits) => (value === null ? "none" : value.toFixed(digits));
export const percent = (value, digits = 1) => (value === null ? "none" : `${(100 * value).toFixed(digits)}%`);
export const signed = (value, digits = 1) => (value > 0 ? "+" : "") + percent(value, digits).replace("-", "−");
