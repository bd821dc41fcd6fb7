// Saves responses without leaving the page, so that no failure can lose a typed value. The page loads this script.

import { pageInBackground, readPage, takeFrom } from "./fetching.js";
import { drafts, fields, focusNextField, kept, ownUrl, restoreDrafts, say, showFromTheTop } from "./response_form.js";
import "./typing_aids.js";
import { show, stopWatching, watch } from "./watch_runs.js";

let saving = false;

async function save(form) {
  const sent = new FormData(form);
  const options = { headers: { "X-Page-Script": "1" }, signal: AbortSignal.timeout(30_000) };
  const response = await fetch(form.action, { ...options, method: "POST", body: new URLSearchParams(sent) });
  if (response.redirected) return location.assign(response.url); // to sign in, and then back here
  if (response.status === 204) return afterSaving(sent, response.headers.get("Location"));
  if (response.status === 403) return renewToken(form);
  if (response.status === 409) return say("error", "Not saved: the experiment was archived. What you typed is kept: save again once a PI unarchives it.");
  if (!response.ok) throw new Error(response.statusText);
  document.getElementById("messages").replaceChildren();
  show(await readPage(response));
}

async function afterSaving(sent, next) {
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

// A new sign-in makes the form's CSRF token invalid. Somebody else may have signed in, so the user must save again.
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
  stopWatching();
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
