// The files in hand, and what each is for. Apart from the jobs, an option that names a file says so.

import { json } from "./api.js";
import { byId, element, keepingFocus, select, titled } from "./dom.js";
import * as options from "./options.js";

const GUESSES = [
  ["export_prices", /export.?pri|feed.?in/i],
  ["prices", /price|preis|prix|tarif/i],
  ["base_load", /base|meter|lastgang|grundlast|(^|[^a-z])load/i],
  ["solar", /solar|generation|(^|[^a-z])pv([^a-z]|$)/i],
  ["cap", /(^|[^a-z])caps?([^a-z]|$)/i],
];

// The files that were found to hold a plan of peakpack's own.
const plans = new WeakSet();

const tariffs = new WeakSet();
const TARIFF = /^\s*(\[\[?(demand|energy)\]|(currency|fixed|minimum)\s*=)|(rate|demand)(structure|strux)/im;

const guess = (file) =>
  plans.has(file) ? "previous" : tariffs.has(file) ? "tariff" : GUESSES.find(([, pattern]) => pattern.test(file.name))?.[0];

const held = new Map();
// What follows each file's name, as in ::unit=kWh.
const settings = new Map();
let jobs = null;

export const jobsFile = () => held.get(jobs);
export const totalSize = () => [...held.values()].reduce((sum, file) => sum + file.size, 0);
export const isConfig = (file) => /\.toml$/i.test(file.name) && !tariffs.has(file);

const fileIn = (line) => line.split("::")[0];
const roleOf = (name) =>
  name === jobs ? "jobs" : options.takingFiles().find((o) => options.lines(o).map(fileIn).includes(name));

function assign(name, role) {
  for (let old; (old = roleOf(name)); ) {
    if (old === "jobs") jobs = null;
    else options.set(old, options.lines(old).filter((line) => fileIn(line) !== name).join("\n"));
  }
  if (role === "jobs") jobs = name;
  else if (role) options.set(role, [...(options.addsUp(role) ? options.lines(role) : []), name].join("\n"));
}

export function clear() {
  held.clear();
  settings.clear();
  jobs = null;
}

/** A file that is saved again can no longer be read, so the page keeps a copy. */
export async function copy(file) {
  // These would not survive in a form, or would read as a file's settings.
  const name = file.name.replace(/["\\\r\n]|:(?=:)/g, "_").trim();
  const kept = new File([await file.arrayBuffer()], name);
  if (/\.(toml|json)$/i.test(name) && TARIFF.test(await kept.slice(0, 200_000).text())) tariffs.add(kept);
  return kept;
}

const isUsed = (name) => Boolean(roleOf(name)) || options.get("circuit").includes(name);
export const unused = () => [...held.keys()].filter((name) => !isUsed(name));

function uploaded(file) {
  const form = new FormData();
  form.append("jobs", file);
  return json("POST", "preview", form);
}

async function isPlan(file, preview) {
  const head = await file.slice(0, 200).text();
  if (/^\s*\{\s*"format_version":\s*\d+,\s*"status"/.test(head)) return true;
  const { table, columns } = await preview(file);
  const isSized = columns.duration || columns.energy || columns.profile;
  return table?.headers.slice(0, 4).join() === "id,start,end,power" && !isSized;
}

/** The one among these that is to take the jobs' place, if any. */
export async function findJobs(files) {
  const fresh = files.filter(({ name }) => !isUsed(name));
  const seen = new Map();
  const preview = (file) => seen.get(file) ?? seen.set(file, uploaded(file)).get(file);
  if (jobs || fresh.filter((file) => !guess(file)).length > 1) {
    for (const file of fresh) if (!guess(file) && (await isPlan(file, preview))) plans.add(file);
  }
  const unnamed = fresh.filter((file) => !guess(file));
  if (!jobs && unnamed.length <= 1) return unnamed[0] ?? fresh[0];
  for (const file of unnamed) {
    const { table, columns } = await preview(file);
    // A series is a time and a value. What cannot be read at all is taken, so that it says why.
    const isSeries = table?.headers.length <= 2 && !columns.duration && !columns.profile;
    if (!isSeries && (files.length === 1 || Object.keys(columns).length >= 2)) return file;
  }
  return jobs ? undefined : unnamed[0];
}

/** `table` is the one among `files` that holds the jobs, if any does. */
export function add(files, table) {
  if (table) held.delete(jobs);
  for (const file of files) held.set(file.name, file);
  if (table) jobs = table.name;
  for (const file of files) if (!isUsed(file.name) && guess(file)) assign(file.name, guess(file));
}

export function addTo(form) {
  for (const [name, file] of held) {
    const own = (settings.get(name) ?? "").trim().replace(/^:*(?=.)/, "::");
    form.append(name === jobs ? "jobs" : "files", file, name + own);
  }
}

/** `changed` is told whether the jobs are now another file. */
export function show(changed) {
  const roles = [["", "Choose what it holds"], ["jobs", "Jobs"], ...options.takingFiles().map((o) => [o, titled(o)])];
  const items = [...held.keys()].map((name, at) => {
    const reassign = (role) => {
      const before = jobs;
      assign(name, role);
      changed(jobs !== before);
    };
    const change = ({ target }) => reassign(target.value);
    const click = () => {
      held.delete(name);
      settings.delete(name);
      byId("picker").focus();
      reassign("");
    };
    const attributes = { id: `role-${at}`, "aria-label": `What ${name} holds`, change };
    const isCircuit = isUsed(name) && !roleOf(name);
    return element("li", {},
      element("span", {}, name),
      element("input", {
        id: `settings-${at}`, value: settings.get(name) ?? "", "aria-label": `Settings for ${name}`,
        placeholder: name === jobs ? "::decimal=comma" : "::unit=kWh", spellcheck: "false", autocapitalize: "off",
        input: ({ target }) => settings.set(name, target.value),
      }),
      select(attributes, isCircuit ? [["", "A circuit's cap"]] : roles, roleOf(name)),
      element("button",
        { id: `remove-${at}`, type: "button", class: "link", "aria-label": `Remove ${name}`, click },
        "Remove"));
  });
  keepingFocus(() => byId("files").replaceChildren(...items));
  byId("file-names").replaceChildren(...[...held.keys()].map((value) => element("option", { value })));
}
