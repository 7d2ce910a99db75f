// Calls to the public API. A call is `{fields, files}`: options by name, and files by table.

const KEY = "mortcorr-api-key";

export const apiKey = () => sessionStorage.getItem(KEY) ?? "";
export const setApiKey = (key) => sessionStorage.setItem(KEY, key.trim());

export class Problem extends Error {
  /** `members` are those of the service's problem document. */
  constructor(detail, status = null, members = {}) {
    super(detail);
    Object.assign(this, { status, members });
  }
}

async function send(path, settings) {
  if (/[^ -~]/.test(apiKey())) throw new Problem("An API key holds only plain letters, digits and signs.", 401);
  const headers = apiKey() ? { Authorization: `Bearer ${apiKey()}` } : {};
  const response = await fetch(path, { ...settings, headers }).catch((error) => {
    if (error.name === "AbortError") throw error;
    throw new Problem("The service did not answer, or a chosen file has changed on disk. Check both, and try again.");
  });
  if (response.ok) return response;
  const problem = await response.json().catch(() => ({}));
  throw new Problem(problem.detail ?? `The service answered ${response.status}.`, response.status, problem);
}

export async function get(path, query = {}, signal = null) {
  return (await send(`${path}?${new URLSearchParams(query)}`, { signal })).json();
}

export async function getAll(path) {
  const items = [];
  for (let page = { next: "" }; page.next !== null; items.push(...page.items)) {
    page = await get(path, { limit: 1000, after: page.next });
  }
  return items;
}

export function post(path, { fields, files }, format, signal = null) {
  const body = new FormData();
  for (const [name, value] of Object.entries({ ...fields, ...files })) body.append(name, value);
  return send(`${path}?format=${format}`, { method: "POST", body, signal });
}

export async function download(path, call, format) {
  const response = await post(path, call, format);
  const link = document.createElement("a");
  link.href = URL.createObjectURL(await response.blob());
  link.download = /filename="([^"]+)"/.exec(response.headers.get("Content-Disposition"))?.[1] ?? `table.${format}`;
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
  return link.download;
}

const quoted = (word) => (/^[\w@=.,:/-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`);

export function curl(path, { fields, files }, format, output) {
  // curl's -F gives `;` and `,` a meaning, and a leading `@` or `<`; quotes and --form-string take it away.
  const fileName = (name) => (/^[\w.-]+$/.test(name) ? name : `"${name.replace(/["\\]/g, "\\$&")}"`);
  const flag = (value) => (/^[\w.-]+$/.test(value) ? "-F" : "--form-string");
  return [
    `curl ${quoted(new URL(`${path}?format=${format}`, document.baseURI).href)}`,
    ...(apiKey() ? ['-H "Authorization: Bearer $MORTCORR_API_KEY"'] : []),
    ...Object.entries(files).map(([table, file]) => `-F ${quoted(`${table}=@${fileName(file.name)}`)}`),
    ...Object.entries(fields).map(([name, value]) => `${flag(String(value))} ${quoted(`${name}=${value}`)}`),
    `-o ${output}`,
  ].join(" ");
}
