// Asks the server from time to time which runs are waiting, and shows new ones as they are planned.

import { pageInBackground, pause, takeFrom } from "./fetching.js";
import { focusNextField, kept, ownUrl, restoreDrafts, showFromTheTop } from "./response_form.js";

const SHORTEST_PAUSE_MS = 100;
const LONGEST_PAUSE_MS = 5000;

// Each call of `watch` takes a new number, and ends as soon as its number is not the latest.
let watcher = 0;

export function stopWatching() {
  watcher++;
}

// Replace the form with the one in `page`, keeping the unsaved text, and go on watching.
export function show(page, { keepFocus = false } = {}) {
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
export async function watch(delay = SHORTEST_PAUSE_MS) {
  const turn = ++watcher;
  const shown = kept().dataset;
  if (!shown.state || shown.state === "refused") return;
  await pause(shown.state === "planning" ? delay : LONGEST_PAUSE_MS);
  if (turn !== watcher) return;
  const page = document.hidden ? null : await pageInBackground(ownUrl());
  if (turn !== watcher) return;
  const fresh = page?.getElementById("kept")?.dataset;
  if (page && !fresh && !shown.runs) return location.reload(); // signed out
  if (fresh?.scope === shown.scope && (fresh.state !== shown.state || fresh.runs !== shown.runs)) {
    const onlyGrew = shown.state === "planning" && fresh.runs.startsWith(shown.runs);
    if (!shown.runs || (onlyGrew && fresh.runs !== shown.runs)) {
      show(page, { keepFocus: true });
      if (!shown.runs) showFromTheTop();
      return;
    }
    takeFrom(page, "withdrawn");
    document.getElementById("outdated").hidden = fresh.runs === shown.runs;
    shown.state = fresh.state;
  }
  watch(Math.min(LONGEST_PAUSE_MS, delay * 1.4));
}
