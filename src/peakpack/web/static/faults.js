// Showing an error: its words, its row and cell, and a way to the option that it names.

import { valueInput } from "./columns.js";
import { byId, element, sheet } from "./dom.js";
import * as options from "./options.js";

const FLAG = /((?<!\S)--(?:(?:set|column) [a-z_]+=[A-Z]+\b|[a-z][a-z-]*))/;

/** A flag of the command, as a link to the control that stands for it here. */
function linked(part) {
  const [, how, field] = part.match(/^--(set|column) ([a-z_]+)=/) ?? [];
  const column = byId(`column-${field}`);
  const input = column ?? (part.startsWith("--") && options.forFlag(part));
  if (!input) return part;
  const click = () => {
    const target = column && how === "set" ? valueInput(field) : byId(input.id);
    target.closest("details")?.setAttribute("open", "");
    target.focus();
  };
  const label = input.labels[0].textContent;
  const words = column ? `a ${how === "set" ? "value" : "column"} for ${label}` : label;
  return element("button", { type: "button", class: "link", click }, words);
}

export function showError(error, excerpt) {
  const box = byId("error");
  box.hidden = !error;
  if (!error) return box.replaceChildren();
  const message = error.file ? error.message : error.message.replace(/^./, (c) => c.toUpperCase());
  const parts = [element("p", {}, ...message.split(FLAG).map(linked))];
  if (/--(column|set)\b/.test(parts[0].textContent)) {
    parts.push(element("p", { class: "hint" }, "Columns, units and values are set in step 2."));
  }
  if (excerpt) parts.push(sheet(excerpt, { fault: error }));
  box.replaceChildren(...parts);
  const cell = box.querySelector("td.faulty");
  if (cell) cell.closest(".sheet").scrollLeft = cell.offsetLeft - 80;
}
