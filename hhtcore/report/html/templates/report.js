"use strict";

const collator = new Intl.Collator("en", { numeric: true });
const LEADING_NUMBER = /^-?\d[\d.]*(e[+-]\d+)?( to |$)/;

// Numbers and intervals sort by value and other text naturally. Empty cells always go last.
function compare(a, b, sign) {
  if (!a && !b) return 0;
  if (!a) return 1;
  if (!b) return -1;
  const areNumbers = LEADING_NUMBER.test(a) && LEADING_NUMBER.test(b);
  return sign * (areNumbers ? parseFloat(a) - parseFloat(b) : collator.compare(a, b));
}

function makeSortable(table) {
  const headings = [...table.tHead.rows[0].cells];
  headings.forEach((heading, column) => {
    const button = document.createElement("button");
    button.append(...heading.childNodes);
    heading.append(button);
    button.addEventListener("click", () => {
      const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
      headings.forEach((cell) => cell.removeAttribute("aria-sort"));
      heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
      const text = (row) => row.cells[column].textContent;
      const rows = [...table.tBodies[0].rows].sort((a, b) => compare(text(a), text(b), sign));
      rows.forEach((row) => table.tBodies[0].append(row));
    });
  });
}

// A row stays if it holds every word typed.
function addFilter(table) {
  const input = Object.assign(document.createElement("input"), { type: "search", placeholder: "Filter rows" });
  const count = Object.assign(document.createElement("output"), { className: "note" });
  input.setAttribute("aria-label", `Filter ${table.parentElement.getAttribute("aria-label")}`);
  table.parentElement.before(input, count);
  input.addEventListener("input", () => {
    const words = input.value.toLowerCase().split(/\s+/);
    const rows = [...table.tBodies[0].rows];
    for (const row of rows) {
      const text = [...row.cells].map((cell) => cell.textContent).join(" ").toLowerCase();
      row.hidden = !words.every((word) => text.includes(word));
    }
    count.value = `${rows.filter((row) => !row.hidden).length} of ${rows.length} rows`;
  });
}

for (const table of document.querySelectorAll("table")) {
  makeSortable(table);
  addFilter(table);
}
