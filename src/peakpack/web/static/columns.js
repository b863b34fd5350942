// Which column holds which field: what the server recognised, and what the user corrects.

import { byId, element, keepingFocus, select, sheet, titled } from "./dom.js";

const FIRST = ["id", "earliest", "deadline", "duration", "power", "energy", "kind"];
const TIMES = ["earliest", "deadline", "fixed_start"];
const LABELS = { id: "Name", earliest: "Earliest (arrival)", deadline: "Deadline (departure)" };
const [DURATIONS, POWERS, ENERGIES] = [["h", "min", "s"], ["kW", "W", "MW"], ["kWh", "Wh", "MWh"]];
const UNITS = {
  duration: DURATIONS, min_run: DURATIONS, power: POWERS, min_power: POWERS,
  energy: ENERGIES, delivered: ENERGIES,
};

// By field, as the options `column` and `set` take them.
let chosen = {};
let fixed = {};
let shownFirst = new Set(FIRST);
let lastShown;

export function reset({ column = {}, set = {} } = {}) {
  [chosen, fixed, shownFirst] = [{ ...column }, { ...set }, new Set(FIRST)];
}

export function addTo(form) {
  for (const [field, header] of Object.entries(chosen)) form.append("column", `${field}=${header}`);
  for (const [field, value] of Object.entries(fixed)) {
    if (value.trim()) form.append("set", `${field}=${value}`);
  }
}

/** One header, or the two of DATE+TIME. */
function parts(taken, headers) {
  if (!taken || headers.includes(taken)) return [taken ?? "", ""];
  const day = headers.find((header) =>
    taken.startsWith(`${header}+`) && headers.includes(taken.slice(header.length + 1)));
  return day ? [day, taken.slice(day.length + 1)] : ["", ""];
}

function field(name, { table, columns, rivals }) {
  const label = LABELS[name] ?? titled(name);
  const headers = table.headers.filter(Boolean).map((header) => [header, header]);
  const [given, unit = ""] = (chosen[name] ?? "").split("::unit=");
  const [first, second] = parts(columns[name] ?? given, table.headers);
  const isOpen = name in rivals && !first;
  const main = select(
    { id: `column-${name}`, "aria-invalid": isOpen && "true" },
    [["", isOpen ? "Choose one" : "No column"], ...headers], first);
  const controls = [main];
  const detail = (words) => ({ id: `detail-${name}`, "aria-label": `${label}: ${words}` });
  if (first && TIMES.includes(name)) {
    const times = headers.map(([header]) => [header, `+ ${header}`]);
    controls.push(select(detail("a second column with the time"), [["", "alone"], ...times], second));
  } else if (first && UNITS[name]) {
    const units = UNITS[name].map((symbol) => [symbol, `in ${symbol}`]);
    controls.push(select(detail("unit"), [["", "as given"], ...units], unit));
  }
  const selects = [...controls];
  if (name in fixed || (!first && name !== "id")) {
    controls.push(element("input", {
      id: `value-${name}`,
      "aria-label": `${label}: ${first ? "a value for empty cells" : "one value for every row"}`,
      placeholder: first ? "if empty" : "or a value", list: name === "kind" && "kinds",
      value: fixed[name] ?? "", input: ({ target }) => { fixed[name] = target.value; },
    }));
  }
  const choose = () => {
    const more = main.value && selects[1]?.value;
    chosen[name] = main.value + (!more ? "" : TIMES.includes(name) ? `+${more}` : `::unit=${more}`);
  };
  for (const control of selects) control.addEventListener("input", choose);
  return element("div", { class: "field" },
    element("label", { for: main.id }, label), element("div", { class: "pair" }, ...controls));
}

/** The input for a field's missing values. Beside a column it appears only when asked for. */
export function valueInput(name) {
  fixed[name] ??= "";
  show(...lastShown);
  return byId(`value-${name}`);
}

export function show(preview, fields) {
  lastShown = [preview, fields];
  byId("columns-card").hidden = !preview?.table;
  if (!preview?.table) return;
  const { table, columns, rivals } = preview;
  const notes = (header) => {
    const held = fields.filter((name) => parts(columns[name], table.headers).includes(header));
    const taken = header && held.length > 0;
    return element("small", { class: taken && "taken" }, taken ? held.join(", ") : "not used");
  };
  // Fields in use come to the front, but never from under the user's hands.
  for (const name of [...Object.keys(columns), ...Object.keys(rivals), ...Object.keys(fixed)]) {
    if (!document.activeElement.closest("#more-columns")) shownFirst.add(name);
  }
  const first = [...shownFirst].filter((name) => fields.includes(name));
  const rest = fields.filter((name) => !shownFirst.has(name));
  keepingFocus(() => {
    byId("sample").replaceChildren(sheet(table, { notes }));
    byId("columns").replaceChildren(...first.map((name) => field(name, preview)));
    byId("more-columns").replaceChildren(...rest.map((name) => field(name, preview)));
  });
}
