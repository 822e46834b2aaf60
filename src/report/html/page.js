// @ts-check
"use strict";

/**
 * @typedef {{model: string, status: string, result: string, seconds: number, summary: string,
 *   notes: string[], states: string[], hidden: number, why: ?string, picture: ?string}} Result
 * @typedef {{name: string, file: string, source: string, results: Result[]}} Test
 * @typedef {{test: Test, number: number, cells: Map<string, Result>, rank: number, seconds: number,
 *   words: string}} Row
 */

const PAGE_ROWS = 200;
const WORST_FIRST = ["failed", "unanswered"];

/** @param {string} id @returns {any} */
const byId = (id) => document.getElementById(id);

/** @param {string} tag @param {(Node|string)[]} children @returns {any} */
function element(tag, ...children) {
  const made = document.createElement(tag);
  made.append(...children);
  return made;
}

/** @type {{tests: Test[], summary: string}} */
const report = JSON.parse(byId("results").textContent);

/** @param {Test} test @param {number} number @returns {Row} */
function toRow(test, number) {
  const cells = new Map();
  for (const result of test.results) {
    // Two model files may have the same name.
    let column = result.model || "no model";
    while (cells.has(column)) column += "′";
    cells.set(column, result);
  }
  const worst = WORST_FIRST.findIndex((status) => test.results.some((result) => result.status === status));
  const seconds = test.results.reduce((sum, result) => sum + result.seconds, 0);
  const words = [test.name, test.file, ...test.results.map((result) => result.result)].join("\n").toLowerCase();
  return { test, number, cells, rank: worst < 0 ? WORST_FIRST.length : worst, seconds, words };
}

const rows = report.tests.map(toRow);
const models = [...new Set(rows.flatMap((row) => [...row.cells.keys()]))];
/** @type {[string, (row: Row) => string|number][]} */
const columns = [
  ["test", (row) => row.test.name],
  ...models.map((model) => /** @type {[string, (row: Row) => string]} */ ([model, (row) => row.cells.get(model)?.result ?? ""])),
  ["seconds", (row) => row.seconds],
];

// The view is kept in the address, so that a link shows the same.
let view = new URLSearchParams();

/** @param {Record<string, string>} changes */
function change(changes) {
  for (const [key, value] of Object.entries(changes)) value ? view.set(key, value) : view.delete(key);
  history.replaceState(null, "", `#${view}`);
  draw();
}

/** @returns {Row[]} */
function selected() {
  const words = (view.get("filter") ?? "").toLowerCase().split(/\s+/);
  const status = view.get("status");
  /** @param {Row} row */
  const hasStatus = ({ test: { results } }) => status === "differing"
    ? new Set(results.map((result) => `${result.result} ${result.hidden} ${result.states}`)).size > 1
    : results.some((result) => !status || result.status === status);
  const kept = rows.filter((row) => words.every((word) => row.words.includes(word)) && hasStatus(row));
  const key = columns[Number(view.get("sort") ?? -1)]?.[1] ?? ((/** @type {Row} */ row) => row.rank);
  const sign = view.has("descending") ? -1 : 1;
  return kept.sort((a, b) => sign * (Number(key(a) > key(b)) - Number(key(a) < key(b))));
}

/** @param {Test} test @returns {HTMLElement} */
function details(test) {
  const cell = element("td");
  for (const result of test.results) {
    cell.append(element("h2", `${result.model} ${result.result}`), element("div", result.summary));
    if (result.notes.length) cell.append(element("pre", result.notes.join("\n")));
    if (result.picture) {
      const src = `data:image/svg+xml,${encodeURIComponent(result.picture)}`;
      cell.append(Object.assign(element("img"), { src, alt: `An execution of ${test.name}` }));
    }
    if (result.why) cell.append(element("pre", result.why));
    const more = result.hidden ? [`… and ${result.hidden} more`] : [];
    if (result.states.length) cell.append(element("pre", [...result.states, ...more].join("\n")));
  }
  cell.append(element("h2", test.file), element("pre", test.source));
  cell.colSpan = columns.length;
  return Object.assign(element("tr", cell), { className: "details" });
}

/** @param {Row} row @returns {HTMLElement[]} */
function drawRow({ test, number, cells, seconds }) {
  const isOpen = view.get("open") === String(number);
  const name = Object.assign(element("button", test.name), { id: `test-${number}`, ariaExpanded: String(isOpen) });
  name.onclick = () => change({ open: isOpen ? "" : String(number) });
  const results = models.map((model) => {
    const { result = "", status = "" } = cells.get(model) ?? {};
    return Object.assign(element("td", status === "failed" ? `${result} (failed)` : result), { className: status });
  });
  const line = element("tr", element("td", name), ...results, element("td", seconds.toFixed(3)));
  return isOpen ? [line, details(test)] : [line];
}

/** @param {[string, unknown]} column @param {number} number @returns {HTMLElement} */
function drawHeading([name], number) {
  const [isSorted, isDescending] = [view.get("sort") === String(number), view.has("descending")];
  const button = Object.assign(element("button", name), { id: `column-${number}` });
  button.onclick = () => change({ sort: isSorted && isDescending ? "" : String(number), descending: isSorted && !isDescending ? "1" : "", page: "" });
  const heading = element("th", button);
  if (isSorted) heading.setAttribute("aria-sort", isDescending ? "descending" : "ascending");
  return heading;
}

function draw() {
  const [kept, focused] = [selected(), document.activeElement?.id];
  const lastPage = Math.max(0, Math.ceil(kept.length / PAGE_ROWS) - 1);
  const page = Math.min(Math.max(Math.floor(Number(view.get("page"))) || 0, 0), lastPage);
  const shown = kept.slice(page * PAGE_ROWS, (page + 1) * PAGE_ROWS);
  byId("headings").replaceChildren(...columns.map(drawHeading));
  byId("rows").replaceChildren(...shown.flatMap(drawRow));
  byId("position").textContent = shown.length ? `${page * PAGE_ROWS + 1} to ${page * PAGE_ROWS + shown.length} of ${kept.length}` : "No test matches.";
  Object.assign(byId("previous"), { disabled: page === 0, onclick: () => change({ page: String(page - 1) }) });
  Object.assign(byId("next"), { disabled: page === lastPage, onclick: () => change({ page: String(page + 1) }) });
  if (focused) byId(focused)?.focus({ preventScroll: true });
}

function readAddress() {
  view = new URLSearchParams(location.hash.slice(1));
  for (const control of ["filter", "status"]) {
    Object.assign(byId(control), { value: view.get(control) ?? "", oninput: () => change({ [control]: byId(control).value, page: "" }) });
  }
  draw();
}

byId("summary").textContent = report.summary;
byId("controls").onsubmit = () => false;
window.onhashchange = readAddress;
readAddress();
