// Showing an error: its words, its row and cell, and a way to the option that it names.

import { valueInput } from "./columns.js";
import { byId, element, sheet } from "./dom.js";
import * as options from "./options.js";

// --set and --column take FIELD=VALUE, in quotes if need be; a sentence's own stop is not part of it.
const FLAG = /((?<![^\s(])--(?:(?:set|column) (?:'[a-z_]+=[^']*'|[a-z_]+=(?:\S*[^\s.,;)])?)|[a-z][a-z-]*))/;

function link(words, find) {
  const click = () => {
    const target = find();
    target.closest("details")?.setAttribute("open", "");
    target.focus();
  };
  return element("button", { type: "button", class: "link", click }, words);
}

/** A flag of the command, as a link to the control that stands for it here. */
function linked(part) {
  const [, how, field, value] = part.match(/^--(set|column) '?([a-z_]+)=(.*?)'?$/) ?? [];
  const input = how ? byId(`column-${field}`) : part.startsWith("--") && options.forFlag(part);
  if (!input) return part;
  const label = input.labels[0].textContent;
  if (!how) return link(input.type === "checkbox" ? `the option “${label}”` : label, () => input);
  const isExample = !["HEADER", "VALUE", ""].includes(value);
  const words = isExample ? `${label}: ${value.replace("::unit=", " in ")}`
    : how === "set" ? `a value for ${label}` : `the menu for ${label}`;
  return link(words, () => (how === "set" ? valueInput(field) : byId(input.id)));
}

/** A message, with a link for each flag in it. */
export const withLinks = (message) => message.split(FLAG).map(linked);

export function showError(error, excerpt) {
  const box = byId("error");
  box.hidden = !error;
  if (!error) return box.replaceChildren();
  const message = error.file ? error.message : error.message.replace(/^./, (c) => c.toUpperCase());
  const parts = [element("p", {}, ...withLinks(message))];
  if (/--(column|set)\b/.test(message)) {
    parts.push(element("p", { class: "hint" }, "Columns, units and values are set in step 2."));
  }
  if (/::[a-z_]+=.*file's name/.test(message)) {
    parts.push(element("p", { class: "hint" }, "A file's settings go in the box beside its name, in step 1."));
  }
  if (excerpt) parts.push(sheet(excerpt, { fault: error }));
  box.replaceChildren(...parts);
  const cell = box.querySelector("td.faulty");
  if (cell) cell.closest(".sheet").scrollLeft = cell.offsetLeft - 80;
}
