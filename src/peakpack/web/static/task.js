// Running a task on the server: its progress, stopping it, its report and its downloads.

import { call, json, Refusal } from "./api.js";
import { byId, element } from "./dom.js";

const FORMATS = { html: "Download the report", xlsx: "Excel", csv: "CSV" };
const COMPILING = "Preparing the solver for this computer. This happens once.";

let current = null;
let stopping = false;
let stem = "plan";

function showBars({ baseline_peak: baseline, unit }, progress) {
  const figures = { baseline, peak: progress?.peak, bound: progress?.lower_bound };
  const most = Math.max(baseline, figures.peak ?? 0) || 1;
  for (const [name, value] of Object.entries(figures)) {
    const row = byId(`bar-${name}`);
    const shown = value ?? (name === "peak" ? baseline : 0);
    row.querySelector("i").style.width = `${Math.max(shown / most, 0) * 100}%`;
    row.lastElementChild.textContent =
      value == null ? "…" : `${value.toLocaleString("en")} ${unit ?? ""}`;
  }
}

let lastReport = {};

/** Some stages report seldom, so between reports the bar follows the clock. */
function shareUsed(progress, seconds) {
  const now = performance.now() / 1000;
  if (progress.seconds !== lastReport.seconds) lastReport = { seconds: progress.seconds, at: now };
  return progress.fraction + (now - lastReport.at) / seconds;
}

function showProgress({ state, progress }, seconds) {
  const bar = byId("progress");
  const isCompiling = progress?.stage === "compiling";
  if (!progress || isCompiling) bar.removeAttribute("value");
  else bar.value = Math.max(bar.value, shareUsed(progress, seconds));
  let words = state === "queued" ? "Waiting for a free worker…" : "Planning…";
  if (isCompiling) words = COMPILING;
  else if (stopping) words = "Stopping…";
  if (byId("status").textContent !== words) byId("status").textContent = words;
}

export async function stop() {
  stopping = true;
  if (current) await call("POST", `tasks/${current}/stop`);
}

/** Frees the server of the task. */
export function forget() {
  if (current) call("DELETE", `tasks/${current}`, null, { keepalive: true }).catch(() => {});
  current = null;
}

async function download(format, wide = false) {
  const response = await call("GET", `tasks/${current}/result?format=${format}&wide=${wide}`);
  const href = URL.createObjectURL(await response.blob());
  element("a", { href, download: `${stem}${wide ? "-steps" : ""}.${format}` }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

async function showResult(formats, guarded) {
  const response = await call("GET", `tasks/${current}/result?format=html`);
  // The server has escaped every word in it, and this page's policy runs no inline script.
  const report = new DOMParser().parseFromString(await response.text(), "text/html");
  byId("report").replaceChildren(...report.querySelector("main").childNodes);
  const buttons = [...new Set([...Object.keys(FORMATS), ...formats])].map((format) =>
    element("button", {
      type: "button", id: `download-${format}`, class: format === "html" && "primary",
      click: guarded(() => download(format)),
    }, FORMATS[format] ?? format.toUpperCase()));
  if (stem === "plan") {
    const click = guarded(() => download("csv", true));
    buttons.push(element("button", { type: "button", id: "download-wide", click }, "CSV by step"));
  }
  byId("downloads").replaceChildren(...buttons);
  byId("result").hidden = false;
  byId("result").focus({ preventScroll: true });
  byId("result").scrollIntoView();
}

/** Sends `form` to a route that takes `wait=false`, and follows the task to its report. */
export async function run(route, form, problem, formats, guarded) {
  forget();
  stopping = false;
  stem = route === "replay" ? "replay" : "plan";
  byId("bars").hidden = route === "replay";
  byId("result").hidden = true;
  byId("running").hidden = byId("stop").hidden = false;
  byId("stop").focus();
  byId("running").scrollIntoView({ block: "nearest" });
  byId("progress").removeAttribute("value");
  showBars(problem, null);
  try {
    let task = await json("POST", `${route}?wait=false`, form);
    current = task.id;
    if (stopping) await stop();
    while (task.state === "queued" || task.state === "running") {
      showProgress(task, problem.seconds || 1);
      showBars(problem, task.progress);
      await new Promise((resume) => setTimeout(resume, 150));
      task = await json("GET", `tasks/${task.id}`);
    }
    if (task.error) throw new Refusal(task.error);
    showBars(problem, task.summary);
    await showResult(formats, guarded);
    byId("status").textContent = task.summary.interrupted ? "Stopped early." : "Done.";
  } catch (failure) {
    byId("status").textContent = "";
    throw failure;
  } finally {
    byId("running").hidden = byId("stop").hidden = true;
  }
}
