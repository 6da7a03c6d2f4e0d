// Tables that filter, sort and grow on request, so that a long one costs nothing until it is read.
const PAGE = 100;

// Users' text only ever enters the page as text nodes.
function element(tag, className, ...children) {
  const node = document.createElement(tag);
  node.className = className;
  node.append(...children);
  return node;
}

function showTable(card, rows) {
  if (!rows.length) return;
  rows = [...rows]; // sorting must not reorder what the other designs are patched from
  const headers = [...card.querySelectorAll("th")];
  const filter = card.querySelector("input");
  const more = card.querySelector(".more");
  let limit = PAGE;

  function fill() {
    const wanted = filter?.value.trim().toLowerCase();
    const matching = wanted ? rows.filter((row) => row.some((cell) => cell.toLowerCase().includes(wanted))) : rows;
    const line = (row) => element("tr", "", ...row.map((cell, i) => element("td", headers[i].className, cell)));
    card.querySelector("tbody").replaceChildren(...matching.slice(0, limit).map(line));
    card.querySelector(".count").textContent = `${Math.min(limit, matching.length)} of ${matching.length} rows`;
    more.hidden = matching.length <= limit;
    more.parentNode.hidden = more.hidden && !wanted;
  }

  function sortBy(header, column) {
    const sign = header.ariaSort === "descending" ? 1 : -1;
    const size = (cell) => (cell ? parseFloat(cell) : -Number.MAX_VALUE);
    const compare = header.className === "number" ? (a, b) => size(a) - size(b) : new Intl.Collator("en", { numeric: true }).compare;
    for (const other of headers) other.ariaSort = null;
    header.ariaSort = sign > 0 ? "ascending" : "descending";
    rows.sort((a, b) => sign * compare(a[column], b[column]));
    fill();
  }

  headers.forEach((header, column) => (header.onclick = () => sortBy(header, column)));
  if (filter) filter.oninput = fill;
  more.onclick = () => { limit += 5 * PAGE; fill(); };
  fill();
}
