// Showing an error: its words, its row and cell, and a way to the option that it names.

import { byId, element, sheet } from "./dom.js";
import * as options from "./options.js";

function linked(part) {
  const input = part.startsWith("--") && options.forFlag(part);
  if (!input) return part;
  const click = () => {
    input.closest("details")?.setAttribute("open", "");
    input.focus();
  };
  return element("button", { type: "button", class: "link", click }, input.labels[0].textContent);
}

export function showError(error, excerpt) {
  const box = byId("error");
  box.hidden = !error;
  if (!error) return box.replaceChildren();
  const message = error.file ? error.message : error.message.replace(/^./, (c) => c.toUpperCase());
  const parts = [element("p", {}, ...message.split(/((?<!\S)--[a-z][a-z-]*)/).map(linked))];
  if (/--(column|set)\b/.test(message)) {
    parts.push(element("p", { class: "hint" }, "Columns, units and values are set in step 2."));
  }
  if (excerpt) parts.push(sheet(excerpt, { fault: error }));
  box.replaceChildren(...parts);
  const cell = box.querySelector("td.faulty");
  if (cell) cell.closest(".sheet").scrollLeft = cell.offsetLeft - 80;
}
