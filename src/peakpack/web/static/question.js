// Whether the jobs are to be planned or replayed, and the column that splits a replay into sites.

import { byId, element, keepingFocus, select } from "./dom.js";

export const route = () => byId("problem").elements.question.value;
export const isReplay = () => route() === "replay";

let by = "";

export function reset() {
  by = "";
}

export function addTo(form) {
  if (isReplay() && by) form.append("by", by);
}

export function show(preview) {
  byId("solve").textContent = isReplay() ? "Replay" : "Solve";
  byId("solve-hint").hidden = isReplay();
  byId("replay-hint").hidden = byId("sites").hidden = !isReplay();
  const headers = (preview?.table?.headers ?? []).filter(Boolean).map((header) => [header, header]);
  const input = ({ target }) => { by = target.value; };
  keepingFocus(() => byId("sites").replaceChildren(element("div", { class: "field" },
    element("label", { for: "by" }, "Split into sites by"),
    select({ id: "by", input }, [["", "All are one site"], ...headers], by))));
}
