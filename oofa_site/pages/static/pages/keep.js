// The forms that take a response. They save without leaving the page, so that no failure can lose a typed value.

import { Drafts } from "./drafts.js";
import { pageInBackground, pause, readPage, takeFrom } from "./fetching.js";

const kept = () => document.getElementById("kept");
const fields = (selector) => [...kept().querySelectorAll(selector)];
const drafts = new Drafts(kept().dataset.scope);
const QUICKLY = 100;
const SLOWLY = 5000;

let saving = false;
let watcher = 0;
let lastField = null;

function say(kind, text) {
  const notice = Object.assign(document.createElement("p"), { className: `notice ${kind}`, textContent: text });
  document.getElementById("messages").replaceChildren(notice);
  notice.scrollIntoView({ block: "nearest" });
}

// This page, with the runs that have drafts, even if somebody has closed them.
function ownUrl() {
  const url = new URL(location.href);
  url.searchParams.delete("keep");
  for (const name of drafts.names) url.searchParams.append("keep", name);
  return url;
}

function restoreDrafts() {
  const restored = fields("[data-keep]").filter((field) => drafts.get(field.name));
  for (const field of restored) {
    if (field.type === "radio") field.checked = field.value === drafts.get(field.name);
    else field.value = drafts.get(field.name);
    for (const fold of fields("details")) if (fold.contains(field)) fold.open = true;
  }
  return restored.length > 0;
}

function focusNextField() {
  const values = fields("[data-value]");
  const question = fields("[aria-invalid=true]")[0];
  const next = question ?? fields("select[name=order]")[0] ?? values.find((field) => !field.value) ?? values[0];
  // A long order must be read from its first step, so only a question may scroll the page.
  next?.focus({ preventScroll: !question });
}

// On a phone the heading makes way for the steps. The field must be in view on any screen.
function showFromTheTop() {
  if (matchMedia("(max-width: 46rem)").matches) document.getElementById("messages").scrollIntoView();
  else scrollTo(0, 0);
  const field = document.activeElement;
  if (field.matches("[data-value]") && field.getBoundingClientRect().bottom > visualViewport.height) {
    field.scrollIntoView({ block: "nearest" });
  }
}

function show(page, { keepFocus = false } = {}) {
  const { id, selectionStart, selectionEnd } = document.activeElement;
  takeFrom(page, "kept");
  takeFrom(page, "standing");
  restoreDrafts();
  const same = keepFocus && id && document.getElementById(id);
  if (same) {
    same.focus();
    same.setSelectionRange?.(selectionStart, selectionEnd);
  } else {
    focusNextField();
  }
  watch();
}

// Runs that are on show are never replaced unasked: the technician may be halfway through one, and would
// then type its response into the field of another.
async function watch(delay = QUICKLY) {
  const turn = ++watcher;
  const shown = kept().dataset;
  if (!shown.state || shown.state === "refused") return;
  await pause(shown.state === "planning" ? delay : SLOWLY);
  const page = turn === watcher && !document.hidden && (await pageInBackground(ownUrl()));
  if (turn !== watcher) return;
  const fresh = page && page.getElementById("kept")?.dataset;
  if (page && !fresh && !shown.runs) return location.reload(); // signed out
  if (fresh?.scope === shown.scope && (fresh.state !== shown.state || fresh.runs !== shown.runs)) {
    const onlyGrew = shown.state === "planning" && fresh.runs.startsWith(shown.runs);
    if (!shown.runs || (onlyGrew && fresh.runs !== shown.runs)) {
      show(page, { keepFocus: true });
      return shown.runs || showFromTheTop();
    }
    document.getElementById("outdated").hidden = fresh.runs === shown.runs;
    shown.state = fresh.state;
  }
  watch(Math.min(SLOWLY, delay * 1.4));
}

async function save(form) {
  const sent = new FormData(form);
  const options = { headers: { "X-Page-Script": "1" }, signal: AbortSignal.timeout(30_000) };
  const response = await fetch(form.action, { ...options, method: "POST", body: new URLSearchParams(sent) });
  if (response.redirected) return location.assign(response.url); // to sign in, and then back here
  if (response.status === 204) return saved(sent, response.headers.get("Location"));
  if (response.status === 403) return renewToken(form);
  if (response.status === 409) return say("error", "Not saved: the experiment was archived. What you typed is kept: save again once a PI unarchives it.");
  if (!response.ok) throw new Error(response.statusText);
  document.getElementById("messages").replaceChildren();
  show(await readPage(response));
}

async function saved(sent, next) {
  // A field that was edited while the request was under way keeps its draft.
  for (const [name, text] of sent) if (drafts.get(name) === text) drafts.set(name, "");
  if (next !== location.pathname) return location.assign(next);
  const response = await fetch(ownUrl());
  const page = await readPage(response);
  if (!page.getElementById("kept")) return location.reload();
  document.getElementById("messages").replaceChildren(...page.getElementById("messages").children);
  show(page);
  if (!fields("[data-keep]").some((field) => drafts.get(field.name))) showFromTheTop();
}

// The form's token dies with a new sign-in. That may have been somebody else's, so the user must save again.
async function renewToken(form) {
  const response = await fetch(ownUrl());
  const page = await readPage(response);
  const fresh = page.getElementById("kept");
  if (!fresh) return location.reload();
  const token = "[name=csrfmiddlewaretoken]";
  form.querySelector(token).value = page.querySelector(token).value;
  say("warning", `Not saved yet: this page was open too long. You are signed in as ${fresh.dataset.user}. Save again.`);
}

document.addEventListener("submit", async (event) => {
  const form = event.target;
  if (!kept().contains(form)) return;
  event.preventDefault();
  if (saving) return;
  saving = true;
  watcher++;
  form.ariaBusy = "true";
  try {
    await save(form);
  } catch {
    say("error", "The server did not answer. What you typed is kept: save again in a moment.");
  } finally {
    saving = false;
    form.ariaBusy = null;
    watch();
  }
});

document.addEventListener("input", ({ target }) => {
  if ("keep" in target.dataset) drafts.set(target.name, target.value);
});

document.addEventListener("click", ({ target }) => {
  if (!target.matches("[data-another-reading]")) return;
  const field = target.closest(".field").querySelector("[data-value]");
  if (/[^;\s]\s*$/.test(field.value)) field.value = `${field.value.trim()}; `;
  drafts.set(field.name, field.value);
  field.focus();
});

// A phone's number pad has no < > or ; so this swaps it for the whole keyboard, and back.
document.addEventListener("click", ({ target }) => {
  if (!target.matches("[data-keyboard]")) return;
  const whole = target.ariaPressed !== "true";
  target.ariaPressed = String(whole);
  for (const field of fields("[data-value][inputmode]")) field.inputMode = whole ? "text" : "decimal";
  (lastField?.isConnected ? lastField : fields("[data-value]")[0]).focus();
});

document.addEventListener("focusin", ({ target }) => {
  if (target.matches("[data-value]")) lastField = target;
});

// In a table, the fields of the same response. Elsewhere, those of all responses.
function columnOf(field) {
  return fields("[data-value]").filter((each) => !field.closest("table") || each.dataset.value === field.dataset.value);
}

// Enter moves down as in a spreadsheet, and saves from the last field or from one left blank.
document.addEventListener("keydown", (event) => {
  if (event.key !== "Enter" || event.isComposing || !event.target.matches("[data-value]")) return;
  const values = columnOf(event.target);
  const next = values[values.indexOf(event.target) + 1];
  if (!next || !event.target.value) return;
  event.preventDefault();
  next.focus();
});

document.addEventListener("paste", (event) => {
  const lines = event.clipboardData.getData("text").trimEnd().split(/\r?\n/);
  if (lines.length < 2 || !event.target.matches("[data-value]")) return;
  event.preventDefault();
  const values = columnOf(event.target);
  const below = values.slice(values.indexOf(event.target));
  if (lines.length > below.length) {
    say("warning", `Nothing was pasted: ${lines.length} lines are more than there are runs from this one down.`);
    return;
  }
  lines.forEach((line, place) => {
    below[place].value = line.trim();
    drafts.set(below[place].name, line.trim());
  });
});

async function start() {
  // On a slow line, typing may have begun before this script arrived.
  const begun = fields("input[type=text][data-keep]").filter((field) => field.value !== field.defaultValue);
  const hadDrafts = drafts.names.length > 0;
  for (const field of begun) drafts.set(field.name, field.value);
  const isMissing = (name) => /^run\d+-/.test(name) && !document.getElementsByName(name).length;
  if (kept().dataset.state && drafts.names.some(isMissing)) {
    const page = await pageInBackground(ownUrl());
    if (page) takeFrom(page, "kept");
  }
  if (restoreDrafts() && hadDrafts) say("warning", "What you typed earlier is back in its field. It is not saved yet.");
  if (!begun.includes(document.activeElement)) focusNextField();
  watch();
}

start();
