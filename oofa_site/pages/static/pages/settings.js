// The rows of the forms that describe an experiment. Without this, each save or preview offers one blank row.

function addRow(button) {
  const last = [...button.closest(".rows").querySelectorAll(".row")].at(-1);
  const row = last.cloneNode(true);
  for (const input of row.querySelectorAll("input")) input.value = "";
  for (const select of row.querySelectorAll("select")) select.selectedIndex = 0;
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

// Name the variables whose linear range spans two decades or more. The preview says the same without scripts.
function suggestLogScale() {
  const wide = [...document.querySelectorAll(".variables .row")].flatMap((row) => {
    const cell = (name) => row.querySelector(`[name=variable_${name}]`).value;
    const [low, high] = cell("values").replaceAll(",", ".").split(/\sto\s|–/).map(parseFloat);
    return cell("scale") === "linear" && low > 0 && high >= 100 * low ? [cell("name") || cell("values")] : [];
  });
  const notice = document.getElementById("wide-ranges");
  if (!notice) return;
  notice.hidden = !wide.length;
  notice.textContent = `The scale “Log” suits a range that spans decades, whose low end would otherwise hardly be tried: ${wide.join(", ")}.`;
}

// An experiment that goes from one run at a time to a batch gets whole batches, unless the PI unticks that.
function offerWholeBatches(size) {
  const box = size.form.elements.whole_batches;
  if (size.defaultValue === "1" && !box.defaultChecked) box.checked = Number(size.value) > 1;
}

document.addEventListener("input", ({ target }) => {
  if (target.closest(".variables")) suggestLogScale();
  if (target.matches(".amending [name=batch_size]")) offerWholeBatches(target);
});
document.addEventListener("click", ({ target }) => target.closest("[data-add-row]") && addRow(target));
document.addEventListener("focusin", ({ target }) => target.matches("[list=factor-names]") && suggestFactors());
suggestLogScale();
