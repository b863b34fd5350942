// Making elements. Text is only ever added as text, never as markup.

export const byId = (id) => document.getElementById(id);

export function element(tag, attributes = {}, ...children) {
  const made = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") made.addEventListener(name, value);
    else if (value !== undefined && value !== false) made.setAttribute(name, value);
  }
  made.append(...children);
  return made;
}

/** `choices` are pairs of value and label. */
export function select(attributes, choices, chosen) {
  const options = choices.map(([value, label]) => element("option", { value }, label));
  const made = element("select", attributes, ...options);
  made.value = choices.some(([value]) => value === chosen) ? chosen : choices[0][0];
  return made;
}

/** Redraws without losing the keyboard's place. */
export function keepingFocus(redraw) {
  const { id, selectionStart, selectionEnd } = document.activeElement;
  redraw();
  const same = id && byId(id);
  if (!same || same === document.activeElement) return;
  same.focus({ preventScroll: true });
  if (selectionStart != null) same.setSelectionRange(selectionStart, selectionEnd);
}

export const titled = (name) => name[0].toUpperCase() + name.slice(1).replaceAll("_", " ");

/** Some rows of a file. `notes` gives what goes under a header; `fault` is an error's place. */
export function sheet(rows, { notes, fault } = {}) {
  const heads = rows.headers.map((header) =>
    element("th", { scope: "col" }, header, notes?.(header) ?? ""));
  const isAtFault = (header) => [fault.column, ...(fault.column ?? "").split("+")].includes(header);
  const lines = rows.rows.map(({ number, cells }) => {
    const faulty = number === fault?.row;
    const shown = cells.map((cell, at) =>
      element("td", { class: faulty && isAtFault(rows.headers[at]) && "faulty" }, cell));
    const label = element("th", { scope: "row" }, number);
    return element("tr", { class: faulty && "faulty" }, label, ...shown);
  });
  const head = element("tr", {}, element("th", { scope: "col" }, "Row"), ...heads);
  const table = element("table", {}, element("thead", {}, head), element("tbody", {}, ...lines));
  const label = `Rows of ${rows.file}`;
  return element("div", { class: "sheet", role: "region", "aria-label": label, tabindex: 0 }, table);
}
