// The what-if panel. The server draws every answer; this moves the steps and asks for it.

import { pageInBackground, pause, takeFrom } from "./fetching.js";

const KEYS = { ArrowUp: -1, ArrowLeft: -1, ArrowDown: 1, ArrowRight: 1, Home: -Infinity, End: Infinity };
let isAsking = false;

const addressOf = (form) => `${form.action}?${new URLSearchParams(new FormData(form))}`;

// One request at a time, and only the answer to what the form now holds is shown.
async function ask(form) {
  const shown = document.getElementById("expected");
  shown.classList.add("outdated");
  shown.querySelector("button")?.setAttribute("disabled", "");
  if (isAsking) return;
  isAsking = true;
  while (form.isConnected) {
    const address = addressOf(form);
    const page = await pageInBackground(address);
    if (address !== addressOf(form)) continue;
    if (page && !page.getElementById("expected")) return location.reload(); // signed out
    for (const id of ["expected", "glance"]) {
      if (page) takeFrom(page, id);
      else document.getElementById(id).textContent = "The server does not answer. Trying again…";
    }
    if (page && !document.querySelector("#expected[data-computing]")) break;
    await pause(2000);
  }
  isAsking = false;
}

// The others go round the step, which so keeps its focus and its pointer.
function move(step, place) {
  const others = [...step.parentElement.children].filter((other) => other !== step);
  const to = Math.max(0, Math.min(others.length, place));
  if (to === placeOf(step)) return;
  step.before(...others.slice(0, to));
  step.after(...others.slice(to));
  const form = step.closest("form");
  // Where factors may be dropped or joined, a place in the list is not the number of a step.
  const where = form.querySelector("[name=joined]") ? "in place" : "step";
  form.querySelector("[data-moved]").textContent = `${step.querySelector("input").value} is now ${where} ${to + 1}.`;
  ask(form);
}

const placeOf = (step) => [...step.parentElement.children].indexOf(step);

function drag(step, pointerId) {
  const over = new AbortController();
  const follow = ({ clientY }) => {
    const bottoms = [...step.parentElement.children].map((one) => one.getBoundingClientRect().bottom);
    move(step, bottoms.filter((bottom) => bottom < clientY).length);
  };
  const drop = () => {
    step.classList.remove("dragged");
    over.abort();
  };
  step.setPointerCapture(pointerId);
  step.classList.add("dragged");
  step.addEventListener("pointermove", follow, { signal: over.signal });
  for (const end of ["pointerup", "pointercancel"]) step.addEventListener(end, drop, { signal: over.signal });
}

document.addEventListener("pointerdown", ({ target, pointerId, pointerType, button }) => {
  const step = target.closest(".movable li");
  // A finger drags only by the grip, so that it can still scroll the page.
  const isHold = pointerType === "mouse" ? !target.closest("button[name], label") : target.closest(".grip");
  if (step && isHold && button === 0) drag(step, pointerId);
});

document.addEventListener("keydown", (event) => {
  const step = event.target.closest(".movable li");
  if (!step || !(event.key in KEYS) || event.altKey) return;
  event.preventDefault();
  move(step, placeOf(step) + KEYS[event.key]);
});

document.addEventListener("submit", (event) => {
  if (!event.target.matches("[data-what-if]")) return;
  event.preventDefault();
  const step = event.submitter?.closest("li");
  if (step) move(step, placeOf(step) + (event.submitter.name === "earlier" ? -1 : 1));
});

// Keep a slider and its text field alike. A slider on a log scale counts places in its list of stops.
function mirror(changed) {
  const [slider, field] = changed.closest(".control").querySelectorAll("input");
  if (!slider) return;
  const stops = slider.dataset.stops?.split(" ");
  if (changed === slider) {
    field.value = stops ? stops[slider.value] : slider.value;
  } else {
    const typed = field.value.replace(",", ".");
    slider.value = stops ? stops.filter((stop) => Number(stop) < Number(typed)).length : typed;
  }
  if (stops) slider.ariaValueText = field.value;
}

function hideAmountsOfDropped(form) {
  const dropped = new FormData(form).getAll("dropped");
  for (const control of form.querySelectorAll("[data-factor]")) control.hidden = dropped.includes(control.dataset.factor);
}

document.addEventListener("input", ({ target }) => {
  if (!target.closest("[data-what-if]")) return;
  if (target.closest(".control")) mirror(target);
  else hideAmountsOfDropped(target.form);
  ask(target.form);
});

if (document.querySelector("#expected[data-computing]")) ask(document.querySelector("[data-what-if]"));
