// The page's steps, wired together.

import { call, json, Refusal, setToken } from "./api.js";
import * as columns from "./columns.js";
import { byId, element, titled } from "./dom.js";
import { showError, withLinks } from "./faults.js";
import * as files from "./files.js";
import * as options from "./options.js";
import * as question from "./question.js";
import * as task from "./task.js";

const TYPING_PAUSE = 400;

let about;
let timer;
let looking = new AbortController();
let isSolving = false;
let isExample = false;

/** Whatever goes wrong in a handler is shown on the page. */
const guarded = (handler) => async (...given) => {
  try {
    await handler(...given);
  } catch (failure) {
    if (failure.name === "AbortError") return;
    showError(failure instanceof Refusal ? failure.error : { message: String(failure) });
    byId("error").focus();
  }
};

function order() {
  const form = new FormData();
  for (const part of [files, columns, options, question]) part.addTo(form);
  return form;
}

function checkSize(size) {
  const most = about.limits.upload_bytes;
  if (size <= most) return;
  const message = `The files hold over ${most / 1e6} MB, this server's limit. Send less, use the `
    + "command, or start the server with a higher --max-upload.";
  throw new Refusal({ message });
}

/** Has the server read the problem as it stands. Null if there is no job table. */
async function look() {
  clearTimeout(timer);
  looking.abort();
  const { signal } = (looking = new AbortController());
  files.show(filesChanged);
  options.suit(question.isReplay());
  const hasJobs = Boolean(files.jobsFile());
  byId("options-card").hidden = byId("run-card").hidden = !hasJobs && !isSolving;
  checkSize(files.totalSize());
  const path = `preview?replay=${question.isReplay()}`;
  const preview = hasJobs ? await json("POST", path, order(), { signal }) : null;
  columns.show(preview, about.fields);
  question.show(preview);
  showError(preview?.error, preview?.excerpt);
  byId("scope").textContent = preview?.problem?.description ?? "";
  const unused = files.unused().map((name) => `${name} is not used. Say what it holds in step 1.`);
  const warnings = [...unused, ...(preview?.warnings ?? []).slice(0, 20)];
  byId("warnings").replaceChildren(...warnings.map((warning) => element("li", {}, ...withLinks(warning))));
  return preview;
}

function markStale() {
  byId("stale").hidden = false;
  if (!isSolving) byId("status").textContent = "";
}

const filesChanged = guarded(async (hasOtherJobs) => {
  if (hasOtherJobs) for (const part of [columns, question]) part.reset();
  markStale();
  await look();
});

/** A config's options go into the form, where they can be seen and changed. */
async function readConfig(file) {
  const form = new FormData();
  form.append("config", file);
  const { options: stored, error } = await json("POST", "preview", form);
  // The jobs are missing too, but only a fault in the config names a file.
  if (error.file) throw new Refusal(error);
  for (const [name, value] of Object.entries(stored)) {
    if (value === null || Object.values(value).includes(null)) {
      const message = `${file.name}: ${name} is a list, which this page cannot hold. Put it in a file.`;
      throw new Refusal({ file: file.name, message });
    }
  }
  options.fill(stored);
  return stored;
}

async function take(given, example = false) {
  if (!given.length) return;
  checkSize(given.reduce((sum, file) => sum + file.size, 0));
  let stored;
  const kept = await Promise.all(given.map(files.copy));
  const tables = kept.filter((file) => !files.isConfig(file));
  // An example's prices and limits must not slip into the plan of someone's own jobs.
  if (example || (isExample && (await files.findJobs(tables)))) {
    files.clear();
    options.clear();
    isExample = example;
  }
  for (const file of kept.filter(files.isConfig)) stored = await readConfig(file);
  const jobs = await files.findJobs(tables);
  files.add(tables, jobs);
  if (jobs || stored) columns.reset(stored);
  if (jobs) question.reset();
  markStale();
  if ((await look())?.error) byId("error").focus();
}

async function takeExample({ name, files: names }) {
  const fetched = names.map(async (file) =>
    new File([await (await call("GET", `examples/${name}/${file}`)).blob()], file));
  await take(await Promise.all(fetched), true);
}

async function solve(event) {
  event.preventDefault();
  if (isSolving) return;
  isSolving = true;
  byId("solve").setAttribute("aria-disabled", "true");
  try {
    const preview = await look();
    if (!preview?.problem) return byId("error").focus();
    byId("stale").hidden = true;
    await task.run(question.route(), order(), preview.problem, about.formats, guarded);
  } finally {
    isSolving = false;
    byId("solve").removeAttribute("aria-disabled");
  }
}

async function start() {
  try {
    about = await json("GET", "about");
  } catch (failure) {
    if (failure.status !== 401) throw failure;
    byId("unlock-note").textContent = byId("token").value ? "That is not the token." : "";
    [byId("unlock").hidden, byId("problem").hidden] = [false, true];
    return byId("token").focus();
  }
  [byId("unlock").hidden, byId("problem").hidden] = [true, false];
  byId("version").textContent = `peakpack ${about.version}`;
  options.build(about);
  byId("examples").replaceChildren(...about.examples.map((example) =>
    element("button", { type: "button", click: guarded(() => takeExample(example)) },
      element("b", {}, titled(example.name)), " ", element("small", {}, example.about))));
}

let started = guarded(start)();

const takeOnceStarted = guarded(async (given) => {
  await started;
  await take(given);
});

byId("unlock").addEventListener("submit", (event) => {
  event.preventDefault();
  setToken(byId("token").value.trim());
  started = guarded(start)();
});
byId("picker").addEventListener("change", ({ target }) => {
  takeOnceStarted([...target.files]);
  target.value = ""; // So that the same file, once corrected, can be chosen again.
});
for (const name of ["dragover", "dragleave", "drop"]) {
  addEventListener(name, (event) => {
    if (!event.dataTransfer.types.includes("Files")) return;
    event.preventDefault();
    document.body.classList.toggle("dragging", name === "dragover");
    if (name === "drop") takeOnceStarted([...event.dataTransfer.files]);
  });
}
for (const card of ["files", "columns-card", "options-card"]) {
  byId(card).addEventListener("input", ({ target }) => {
    markStale();
    clearTimeout(timer);
    looking.abort();
    timer = setTimeout(guarded(look), target.tagName === "SELECT" ? 0 : TYPING_PAUSE);
  });
}
byId("question").addEventListener("input", () => filesChanged(false));
byId("problem").addEventListener("submit", guarded(solve));
byId("stop").addEventListener("click", guarded(task.stop));
addEventListener("pagehide", ({ persisted }) => persisted || task.forget());
