// What saving, watching and typing share: the form that takes responses, its unsaved text and its focus.

import { Drafts } from "./drafts.js";

// The part of the page that holds the form. It is looked up each time, because a fresh copy may replace it.
export const kept = () => document.getElementById("kept");
export const fields = (selector) => [...kept().querySelectorAll(selector)];
export const drafts = new Drafts(kept().dataset.scope);

export function say(kind, text) {
  const notice = Object.assign(document.createElement("p"), { className: `notice ${kind}`, textContent: text });
  document.getElementById("messages").replaceChildren(notice);
  notice.scrollIntoView({ block: "nearest" });
}

// The URL of this page, asking it to show every run with unsaved text, even one that somebody else has closed.
export function ownUrl() {
  const url = new URL(location.href);
  url.searchParams.delete("keep");
  // Each run is named once, or the address of a full plate would be too long.
  const runs = new Set(drafts.names.map((name) => name.match(/^run\d+-/)?.[0]).filter(Boolean));
  for (const run of runs) url.searchParams.append("keep", run);
  return url;
}

// Put the unsaved text back into its fields. Returns whether there was any.
export function restoreDrafts() {
  const restored = fields("[data-keep]").filter((field) => drafts.get(field.name));
  for (const field of restored) {
    if (field.type === "radio") field.checked = field.value === drafts.get(field.name);
    else field.value = drafts.get(field.name);
    for (const fold of fields("details")) if (fold.contains(field)) fold.open = true;
  }
  return restored.length > 0;
}

export function focusNextField() {
  const values = fields("[data-value]");
  const question = fields("[aria-invalid=true]")[0];
  const next = question ?? fields("select[name=order]")[0] ?? values.find((field) => !field.value) ?? values[0];
  // A long order must be read from its first step, so only a question may scroll the page.
  next?.focus({ preventScroll: !question });
}

// Scroll to the top of the run, past the heading on a phone. On any screen, keep the focused field in view.
export function showFromTheTop() {
  if (matchMedia("(max-width: 46rem)").matches) document.getElementById("messages").scrollIntoView();
  else scrollTo(0, 0);
  const field = document.activeElement;
  if (field.matches("[data-value]") && field.getBoundingClientRect().bottom > visualViewport.height) {
    field.scrollIntoView({ block: "nearest" });
  }
}
