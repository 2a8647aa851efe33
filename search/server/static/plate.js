// The plate report: its wells open a plot, and its table sorts and filters.

function startReport() {
  const table = document.querySelector("#samples");
  if (!table) return;
  const details = JSON.parse(document.querySelector("#answers").textContent);
  document.querySelector("main").addEventListener("click", (event) => {
    const button = event.target.closest("button");
    if (button?.dataset.answer) openDetails(button.dataset, details);
    else if (button?.matches("[data-sort]")) sortBy(table, button.closest("th"));
    else if (button?.matches("[data-print]")) print();
  });
  for (const field of document.querySelectorAll("#filter, #verdict")) {
    field.addEventListener("input", () => filterRows(table));
  }
  for (const map of document.querySelectorAll(".map")) {
    map.querySelector("button").tabIndex = 0;
    map.addEventListener("keydown", moveOnMap);
  }
}

function openDetails(chosen, details) {
  const answer = details.answers[chosen.answer];
  const dialog = document.querySelector("#details");
  const part = (name) => dialog.querySelector(`[data-part=${name}]`);
  dialog.querySelector("h2").textContent = chosen.title;
  part("sentence").textContent = answer.sentence;
  part("sentence").className = `verdict ${answer.verdict}`;
  part("note").textContent = answer.note;
  part("note").hidden = !answer.note;
  part("address").href = answer.address ?? "";
  part("address").hidden = !answer.address;
  part("figure").hidden = !answer.figure.data.length;
  listDeciding(part("deciding"), answer);
  dialog.showModal();
  dialog.scrollTop = 0;
  draw(part("figure"), structuredClone({ ...answer.figure, config: details.config }));
}

function listDeciding(place, answer) {
  place.hidden = !answer.rivals;
  place.querySelector("h3").textContent = answer.deciding.length
    ? `The peaks that decided between ${answer.rivals}`
    : `No peak of this spectrum decides between ${answer.rivals}`;
  place.querySelector("table").hidden = !answer.deciding.length;
  const body = place.querySelector("tbody");
  body.replaceChildren();
  for (const peak of answer.deciding) {
    const row = body.insertRow();
    for (const [i, value] of peak.entries()) {
      Object.assign(row.insertCell(), { textContent: value, className: i < 2 ? "number" : "" });
    }
  }
}

// Empty cells come last in either direction.
function sortBy(table, heading) {
  const isRising = heading.ariaSort !== "ascending";
  for (const other of table.tHead.rows[0].cells) other.removeAttribute("aria-sort");
  heading.ariaSort = isRising ? "ascending" : "descending";
  const inWords = new Intl.Collator(undefined, { numeric: true }).compare;
  const keyed = [...table.tBodies[0].rows].map((row) => {
    const cell = row.cells[heading.cellIndex];
    return [(cell.dataset.value ?? cell.textContent).trim(), row];
  });
  const areNumbers = keyed.every(([key]) => !isNaN(key));
  const compare = (a, b) => (areNumbers ? a - b : inWords(a, b)) * (isRising ? 1 : -1);
  keyed.sort(([a], [b]) => (a === "") - (b === "") || compare(a, b));
  table.tBodies[0].append(...keyed.map(([, row]) => row));
}

function filterRows(table) {
  const words = document.querySelector("#filter").value.trim().toLowerCase();
  const verdict = document.querySelector("#verdict").value;
  const rows = [...table.tBodies[0].rows];
  for (const row of rows) {
    const fits = !verdict || row.dataset.verdict === verdict;
    const own = [...row.cells].filter((cell) => !cell.matches(".named")); // not the runner-up
    row.hidden = !(fits && own.some((cell) => cell.textContent.toLowerCase().includes(words)));
  }
  const shown = rows.filter((row) => !row.hidden).length;
  document.querySelector("#shown").textContent =
    shown < rows.length ? `The filter shows ${shown} of ${rows.length} samples.` : "";
}

// A map is one stop for the Tab key. Left and right go through its wells in reading order.
function moveOnMap(event) {
  const cell = event.target.closest("td");
  const all = [...event.currentTarget.querySelectorAll("button")];
  const step = { ArrowLeft: -1, ArrowRight: 1, ArrowUp: -1, ArrowDown: 1 }[event.key];
  if (!step) return;
  event.preventDefault();
  const inColumn = (button) => button.closest("td").cellIndex === cell.cellIndex;
  const line = ["ArrowUp", "ArrowDown"].includes(event.key) ? all.filter(inColumn) : all;
  const next = line[line.indexOf(event.target) + step];
  if (!next) return;
  for (const button of all) button.tabIndex = button === next ? 0 : -1;
  next.focus();
}

addEventListener("beforeprint", () => {
  for (const warnings of document.querySelectorAll("details.note")) warnings.open = true;
});

startReport();
