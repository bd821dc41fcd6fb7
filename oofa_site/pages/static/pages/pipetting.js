// The pipetting guide's ticks, place and timers, and the watch for changes to its plate.
//
// A tick is kept for each single addition, by its step, well, volume and liquid, with the time of the tick. So it holds
// in both views of the guide, and lapses only if that very addition changes. The place and the timers follow from the ticks.

import { pageInBackground, pause, takeFrom } from "./fetching.js";

const WATCH_EVERY_MS = 5000;
const guide = document.getElementById("guide");
const storageKey = `oofa-pipetting:${guide.dataset.plate}`;
const keysOf = new Map([...guide.querySelectorAll("[data-keys]")].map((box) => [box, JSON.parse(box.dataset.keys)]));
const asked = new Set([...keysOf.values()].flat());
let ticks = {};

function load() {
  try {
    ticks = JSON.parse(localStorage.getItem(storageKey)) ?? {};
  } catch {
    document.getElementById("unkept").hidden = false;
  }
}

function change(keys, isDone) {
  for (const key of keys) {
    if (isDone) ticks[key] ??= Date.now();
    else delete ticks[key];
  }
  try {
    localStorage.setItem(storageKey, JSON.stringify(ticks));
  } catch {
    document.getElementById("unkept").hidden = false;
  }
  show();
}

const lapsed = () => Object.keys(ticks).filter((key) => !asked.has(key));
const wellsOf = (keys) => [...new Set(keys.map((key) => key.split(" ")[1]))].join(", ");
const nextBox = () => [...keysOf.keys()].find((box) => !box.checked);

function show() {
  for (const [box, keys] of keysOf) {
    const done = keys.filter((key) => key in ticks);
    box.checked = done.length === keys.length;
    box.indeterminate = done.length > 0 && !box.checked;
    const partly = box.closest(".task").querySelector("[data-partly]");
    partly.hidden = !box.indeterminate;
    partly.textContent = box.indeterminate ? `Partly ticked in the other view: ${wellsOf(done)}` : "";
  }
  guide.querySelector(".task[aria-current]")?.removeAttribute("aria-current");
  nextBox()?.closest(".task").setAttribute("aria-current", "step");
  guide.querySelector("[data-clear]").hidden = !Object.keys(ticks).length;
  showLapsed();
  showTimers();
}

function showLapsed() {
  const groups = new Map();
  for (const key of lapsed()) {
    const [step, , volume] = key.split(" ");
    const label = `${step === "0" ? "Before the first step" : `Step ${step}`}, ${volume} µL`;
    groups.set(label, [...(groups.get(label) ?? []), key]);
  }
  const item = ([label, keys]) => Object.assign(document.createElement("li"), { textContent: `${label}: ${wellsOf(keys)}` });
  const notice = document.getElementById("changed");
  notice.hidden = !groups.size;
  notice.querySelector("ul").replaceChildren(...[...groups].map(item));
}

function clock(seconds) {
  const [hours, minutes] = [Math.floor(seconds / 3600), Math.floor(seconds / 60) % 60];
  const padded = (number) => String(number).padStart(2, "0");
  return `${hours ? `${hours}:${padded(minutes)}` : minutes}:${padded(seconds % 60)}`;
}

// A wait stands between two steps. It runs from the last tick of the one, until the other is begun.
function showTimers() {
  const timesIn = (step) => [...step.querySelectorAll("[data-keys]")].flatMap((box) => keysOf.get(box)).map((key) => ticks[key]);
  for (const wait of guide.querySelectorAll("[data-wait]")) {
    const before = timesIn(wait.previousElementSibling);
    const left = Math.ceil(Number(wait.dataset.wait) + (Math.max(...before) - Date.now()) / 1000);
    const isOver = timesIn(wait.nextElementSibling).some(Boolean) && !(left > 0);
    const state = !before.every(Boolean) ? "ahead" : left > 0 ? "running" : isOver ? "past" : "due";
    wait.dataset.state = state;
    wait.querySelector("[role=timer]").textContent = {
      ahead: "The timer starts with the last tick above.",
      running: `Wait: ${clock(left)} left`,
      due: `The wait ended ${clock(-left)} ago`,
      past: "",
    }[state];
  }
}

async function watch() {
  while (true) {
    await pause(WATCH_EVERY_MS);
    if (!document.hidden) await check();
  }
}

async function check() {
  const page = await pageInBackground(location.href);
  const fresh = page?.getElementById("guide");
  document.getElementById("unreachable").hidden = Boolean(fresh);
  if (!fresh || fresh.dataset.version === guide.dataset.version) return;
  const dialog = document.getElementById("outdated");
  dialog.querySelector("[data-skipped]").replaceChildren(...takeFrom(page, "skipped").cloneNode(true).children);
  if (!dialog.open) dialog.showModal();
}

function returnToPlace() {
  if (Object.keys(ticks).length) nextBox()?.closest(".task").scrollIntoView({ block: "center" });
}

guide.addEventListener("change", ({ target }) => keysOf.has(target) && change(keysOf.get(target), target.checked));
guide.addEventListener("click", ({ target }) => {
  if (target.closest("[data-forget]")) change(lapsed(), false);
  if (target.closest("[data-clear]") && confirm("Clear every tick on this plate?")) change(Object.keys(ticks), false);
});
document.addEventListener("visibilitychange", () => document.hidden || check());
// Another tab of the same guide has ticked something.
window.addEventListener("storage", ({ key }) => {
  if (key !== storageKey) return;
  load();
  show();
});

history.scrollRestoration = "manual";
load();
show();
returnToPlace();
setInterval(showTimers, 500);
watch();
