// Starts the page, and switches it between the best design and the alternatives.

// `views/patches.py` describes a patch.
function patched(old, patch) {
  if (patch.keys) return { ...old, ...Object.fromEntries(Object.entries(patch.keys).map(([key, part]) => [key, patched(old[key], part)])) };
  if (!patch.items) return patch.is;
  return patch.items.flatMap((piece) => (Array.isArray(piece) ? old.slice(piece[0], piece[0] + piece[1]) : (piece.new ?? [patched(old[piece.at], piece)])));
}

function showTables(design) {
  for (const card of document.querySelectorAll("[data-table]")) showTable(card, design.tables[card.dataset.table]);
}

function showDesign(index) {
  const design = index ? patched(data.best, data.alternatives[index - 1]) : data.best;
  const parts = index ? document.querySelector(`[data-design="${index}"]`).content.children : bestParts;
  for (const part of parts) document.querySelector(`[data-slot="${part.dataset.slot}"]`).replaceChildren(...part.cloneNode(true).childNodes);
  switches.forEach((button, other) => (button.ariaPressed = other === index));
  showTables(design);
  maps.forEach((map, number) => map.show(design.scenes[number]));
}

const data = JSON.parse(document.getElementById("data").textContent);
const bestParts = [...document.querySelectorAll("[data-slot]")].map((part) => part.cloneNode(true));
const switches = document.querySelectorAll(".designs button");
switches.forEach((button, index) => (button.onclick = () => showDesign(index)));
showTables(data.best);
const maps = [...document.querySelectorAll("[data-map]")].map((card, number) => new NetworkMap(card, data.drawings[number], data.best.scenes[number]));
