// Small comforts. Every page works without them.

import { pageInBackground, pause, takeFrom } from "./fetching.js";

// A part with data-load is fetched from there: at once or, with data-later, until the server has finished it.
// If that fails, the part keeps its link to the same content.
async function load(part, delay = 300) {
  const isLater = "later" in part.dataset;
  const link = isLater ? null : part.querySelector("[data-link]");
  link?.classList.add("working");
  if (isLater) await pause(delay);
  const page = await pageInBackground(part.dataset.load);
  link?.classList.remove("working");
  if (!part.isConnected || (!page && !isLater)) return;
  const again = Math.min(5000, delay * 1.5);
  if (!page) return load(part, again);
  const fresh = page.getElementById(part.id);
  if (!fresh) return location.reload(); // signed out
  if (isLater && "later" in fresh.dataset) return load(part, again);
  takeFrom(page, part.id);
  takeFrom(page, "standing");
  if (fresh.dataset.load) load(fresh);
  else loadWithin(fresh);
}

function loadWithin(root) {
  for (const part of root.querySelectorAll("[data-load]")) load(part);
}

// A second click would replace a page that shows a new password or token only once.
function submitOnce(event) {
  const form = event.target;
  if (event.defaultPrevented || form.method !== "post") return;
  if (form.ariaBusy === "true" || (form.dataset.confirm && !confirm(form.dataset.confirm))) {
    event.preventDefault();
    return;
  }
  form.ariaBusy = "true";
  setTimeout(() => (form.ariaBusy = null), 10_000);
}

// Choosing a factor that another step has swaps the two steps.
function swapSteps(select) {
  const steps = [...select.closest("[data-swap]").querySelectorAll("select")];
  const before = (step) => step.dataset.before ?? step.querySelector("[selected]")?.value ?? "";
  const twin = steps.find((step) => step !== select && step.value && step.value === select.value);
  if (twin) twin.value = before(select);
  for (const step of steps) step.dataset.before = step.value;
}

window.addEventListener("submit", submitOnce);
document.addEventListener("change", ({ target }) => target.closest("[data-swap]") && swapSteps(target));
// A preview must not stand beside a form that it no longer describes.
document.addEventListener("input", ({ target }) => target.closest(".composer")?.classList.add("edited"));
document.addEventListener("input", ({ target }) => target.closest("select")?.closest(".importer")?.classList.add("edited"));
document.addEventListener("input", ({ target }) => target.closest("[data-previewed]")?.closest(".importer").classList.add("edited"));
document.addEventListener("keydown", ({ key }) => {
  if (key === "Escape") document.querySelector(".menu")?.removeAttribute("open");
});
document.addEventListener("click", ({ target }) => {
  if (!target.closest(".menu")) document.querySelector(".menu")?.removeAttribute("open");
  if (target.closest("[data-print]")) print();
});

loadWithin(document);
const firstField = document.querySelector("[aria-invalid=true]") ?? document.querySelector("[data-focus] .field :is(input, textarea)");
firstField?.focus();
