// The controls around a network: panning, zooming, colouring, the tooltip and the choice of a commodity.
const MOST_LISTED = 200;

class NetworkMap {
  constructor(card, map) {
    Object.assign(this, { card, map, view: new NetworkCanvas(card.querySelector("canvas"), map), tip: card.querySelector(".tip") });
    this.connectPointer();
    this.connectTools();
    this.showColourings();
    if (map.commodities.length) {
      this.part("aside").hidden = false;
      this.part("aside input").oninput = () => this.listCommodities();
      this.listCommodities();
    }
    this.view.fit();
    new ResizeObserver(() => { this.view.fit(); this.view.draw(); }).observe(this.view.canvas);
    matchMedia("(prefers-color-scheme: dark)").onchange = () => this.redraw();
    addEventListener("beforeprint", () => this.view.draw());
  }

  part(selector) { return this.card.querySelector(selector); }

  redraw() {
    this.tip.hidden = true;
    this.frame ||= requestAnimationFrame(() => { this.frame = 0; this.view.draw(); });
  }

  connectPointer() {
    const { view } = this, { canvas } = view;
    let last = null;
    canvas.onpointerdown = (event) => { last = event; canvas.setPointerCapture(event.pointerId); this.showTip(event.offsetX, event.offsetY); };
    canvas.onpointerup = canvas.onpointercancel = () => (last = null);
    canvas.onmouseleave = () => (this.tip.hidden = true);
    canvas.onpointermove = (event) => {
      if (!last) return this.showTip(event.offsetX, event.offsetY);
      if (event.pointerId !== last.pointerId) return;
      view.left += event.clientX - last.clientX;
      view.top += event.clientY - last.clientY;
      last = event;
      this.redraw();
    };
    canvas.onwheel = (event) => {
      if (event.deltaY > 0 && view.scale <= view.fitted) return; // zoomed out, the wheel scrolls the page
      event.preventDefault();
      view.zoom(Math.exp(-event.deltaY * (event.deltaMode ? 0.05 : 0.002)), event.offsetX, event.offsetY);
      if (view.scale <= view.fitted) view.fit();
      this.redraw();
    };
  }

  connectTools() {
    for (const button of this.card.querySelectorAll("[data-zoom]")) button.onclick = () => { this.view.zoom(+button.dataset.zoom); this.redraw(); };
    this.part(".fit").onclick = () => { this.view.fit(); this.redraw(); };
    this.part(".find").oninput = (event) => this.findNode(event.target.value.trim().toLowerCase());
  }

  findNode(wanted) {
    const names = this.map.nodes.id.map((name) => name.toLowerCase());
    const node = names.includes(wanted) ? names.indexOf(wanted) : names.findIndex((name) => name.includes(wanted));
    this.view.marked = wanted && node >= 0 ? node : null;
    this.view.marked === null ? this.view.fit() : this.view.centreOn(node);
    this.redraw();
  }

  showColourings() {
    const { view, map } = this;
    const choice = (colouring) => Object.assign(element("button", "", colouring.name), {
      ariaPressed: colouring === view.colouring,
      onclick: () => { view.colouring = colouring; view.hiddenStyles.clear(); this.showColourings(); this.redraw(); },
    });
    this.part(".modes").hidden = map.colourings.length < 2;
    this.part(".modes").replaceChildren(...map.colourings.map(choice));
    const edges = map.legend ? view.colouring.styles.map((style, index) => this.legendEntry(style, index)).reverse() : [];
    const nodes = map.roles.map((role, index) => index && map.nodes.role.includes(index) && element("span", "", swatch("dot", role), role.label));
    const hint = element("span", "hint", `${map.flows ? "Width shows flow. " : ""}Drag to move, scroll to zoom, point for details.`);
    this.part(".legend").replaceChildren(...[...edges, ...nodes, hint].filter(Boolean));
  }

  legendEntry(style, index) {
    const count = this.view.colouring.classes.filter((other) => other === index).length, hidden = this.view.hiddenStyles;
    const entry = element("button", "", swatch(style.dashed ? "line dashed" : "line", style), `${style.label} (${count})`);
    Object.assign(entry, { role: "switch", ariaChecked: true, title: "Show or hide these edges" });
    entry.onclick = () => { hidden.delete(index) || hidden.add(index); entry.ariaChecked = !hidden.has(index); this.redraw(); };
    return count && entry;
  }

  listCommodities() {
    const wanted = this.part("aside input").value.trim().toLowerCase(), names = this.map.nodes.id;
    const words = (commodity) => [commodity.id, names[commodity.origin], names[commodity.destination]].map((word) => word.toLowerCase());
    const found = this.map.commodities.filter((commodity) => words(commodity).some((word) => word.includes(wanted)));
    found.sort((a, b) => (b.id.toLowerCase() === wanted) - (a.id.toLowerCase() === wanted));
    const rest = found.length > MOST_LISTED ? [element("p", "faint", `… and ${found.length - MOST_LISTED} more: type to find one.`)] : [];
    this.part(".commodities").replaceChildren(...found.slice(0, MOST_LISTED).map((commodity) => this.commodityButton(commodity)), ...rest);
  }

  commodityButton(commodity) {
    const names = this.map.nodes.id, ends = `${names[commodity.origin]} → ${names[commodity.destination]}`;
    const button = element("button", "", element("span", "faint", commodity.id), element("span", "ends", ends), element("span", "number faint", commodity.demand));
    Object.assign(button, { title: ends, ariaPressed: commodity === this.view.commodity });
    button.onclick = () => {
      for (const other of this.card.querySelectorAll(".commodities [aria-pressed=true]")) other.ariaPressed = false;
      this.select(commodity === this.view.commodity ? null : commodity);
      button.ariaPressed = commodity === this.view.commodity;
    };
    return button;
  }

  select(commodity) {
    const stops = (arcs) => [commodity.origin, ...arcs.map((arc) => this.view.headOf(arc))].map((node) => this.map.nodes.id[node]).join(" → ");
    const paths = commodity?.paths.map(([amount, arcs]) => element("p", "", element("b", "", amount), stops(arcs)));
    this.view.commodity = commodity;
    this.part(".route").replaceChildren(...(paths ?? ["Select a commodity to see its route."]));
    this.redraw();
  }

  showTip(x, y) {
    const { view, tip } = this, { nodes, edges } = this.map;
    const node = view.nodeAt(x, y), edge = node === null ? view.edgeAt(x, y) : null;
    tip.hidden = node === null && edge === null;
    if (tip.hidden) return;
    const title = node === null ? `${nodes.id[edges.tail[edge]]} ${this.map.directed ? "→" : "–"} ${nodes.id[edges.head[edge]]}` : nodes.id[node];
    const facts = (node === null ? [["edge", edges.id], ...edges.facts] : nodes.facts).map(([name, texts]) => [name, texts[node ?? edge]]);
    tip.replaceChildren(element("b", "", title), ...facts.filter(([, text]) => text).map(([name, text]) => element("div", "", element("span", "faint", name), text)));
    tip.style.left = tip.style.top = 0;
    tip.style.left = `${Math.max(0, x + 14 + tip.offsetWidth < view.canvas.clientWidth ? x + 14 : x - 14 - tip.offsetWidth)}px`;
    tip.style.top = `${Math.max(0, Math.min(y + 14, view.canvas.clientHeight - tip.offsetHeight - 4))}px`;
  }
}

function swatch(className, style) {
  const mark = element("i", className);
  mark.style.color = style.colour;
  return mark;
}
