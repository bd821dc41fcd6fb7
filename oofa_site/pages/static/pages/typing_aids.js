// Helps with typing responses: another reading, a phone's whole keyboard, Enter to move down, and pasting a column.

import { drafts, fields, say } from "./response_form.js";

let lastField = null;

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

// The fields that Enter and pasting move through: in a table, those of the same response, and elsewhere all.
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
