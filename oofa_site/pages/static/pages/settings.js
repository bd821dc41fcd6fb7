// The rows of the forms that describe an experiment. Without this, each save or preview offers one blank row.

function addRow(button) {
  const last = [...button.closest(".rows").querySelectorAll(".row")].at(-1);
  const row = last.cloneNode(true);
  for (const input of row.querySelectorAll("input")) input.value = "";
  last.after(row);
  row.querySelector("input").focus();
}

// Only suggestions: the server reads the table itself.
function suggestFactors() {
  const lines = document.querySelector("textarea[name=factors]")?.value.split("\n");
  if (!lines) return;
  const names = lines.map((line) => line.split("\t")[0].trim()).filter((name) => name && !/^name$/i.test(name));
  document.getElementById("factor-names").replaceChildren(...names.map((name) => new Option("", name)));
}

document.addEventListener("click", ({ target }) => target.closest("[data-add-row]") && addRow(target));
document.addEventListener("focusin", ({ target }) => target.matches("[list=factor-names]") && suggestFactors());
