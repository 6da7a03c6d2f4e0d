// The controls around a network: panning, zooming, colouring, the tooltip and the choice of a commodity.
const MOST_LISTED = 200;

class NetworkMap {
  constructor(card, drawing, scene) {
    Object.assign(this, { card, view: new NetworkCanvas(card.querySelector("canvas"), drawing), tip: card.querySelector(".tip") });
    this.stepper = scene.steps.length ? new Stepper(card, () => this.present(this.stepper.scene(drawing))) : null;
    this.connectPointer();
    this.connectTools();
    this.show(scene);
    this.view.fit();
    new ResizeObserver(() => { this.view.fit(); this.view.draw(); }).observe(this.view.canvas);
    matchMedia("(prefers-color-scheme: dark)").onchange = () => this.redraw();
    addEventListener("beforeprint", () => this.view.draw());
  }

  show(scene) {
    this.stepper?.show(scene);
    this.hasCommodities = scene.commodities.length > 0;
    this.present(this.stepper?.scene(this.view.drawing) ?? scene);
  }

  // Another design or step keeps the zoom, and the colours and the commodity that the user chose.
  present(scene) {
    this.view.show(scene);
    const map = (this.map = this.view.map);
    this.groups = { Solution: [...map.comparisons, ...map.colourings], Columns: map.columns };
    this.colourBy(this.groups[this.chosen?.group]?.find(({ name }) => name === this.chosen.name) ?? this.groups.Solution[0]);
    this.select(map.commodities.find(({ id }) => id === this.view.commodity?.id) ?? null);
    this.part("aside").hidden = !this.hasCommodities;
    this.listCommodities();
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
    this.part("aside input").oninput = () => this.listCommodities();
    this.part(".colours").onchange = (event) => event.target.selectedOptions[0].choose();
    this.part(".find").oninput = (event) => this.findNode(event.target.value.trim().toLowerCase());
  }

  findNode(wanted) {
    const names = this.map.nodes.id.map((name) => name.toLowerCase());
    const node = names.includes(wanted) ? names.indexOf(wanted) : names.findIndex((name) => name.includes(wanted));
    this.view.marked = wanted && node >= 0 ? node : null;
    this.view.marked === null ? this.view.fit() : this.view.centreOn(node);
    this.redraw();
  }

  colourBy(colouring) {
    this.view.colouring = colouring;
    this.view.hiddenStyles.clear();
    this.showColourings();
    this.showLegend();
    this.redraw();
  }

  showColourings() {
    const current = this.view.colouring, chooser = (group, colouring) => () => { this.chosen = { group, name: colouring.name }; this.colourBy(colouring); };
    const button = (colouring) => Object.assign(element("button", "", colouring.name), { ariaPressed: colouring === current, onclick: chooser("Solution", colouring) });
    const option = (group, colouring) => Object.assign(element("option", "", colouring.name), { selected: colouring === current, choose: chooser(group, colouring) });
    const lists = Object.entries(this.groups)
      .map(([label, colourings]) => Object.assign(element("optgroup", "", ...colourings.filter((c) => c.titled).map((c) => option(label, c))), { label }))
      .filter((list) => list.children.length);
    const modes = this.groups.Solution.filter((colouring) => !colouring.titled), select = this.part(".colours");
    this.part(".modes").hidden = modes.length < 2 && !lists.length;
    this.part(".modes").replaceChildren(...modes.map(button));
    select.replaceChildren(Object.assign(element("option", "", "Colour by…"), { selected: !current.titled, disabled: true }), ...lists);
    select.hidden = !lists.length;
    select.classList.toggle("chosen", current.titled);
  }

  showLegend() {
    const { view, map } = this, { colouring } = view, counts = colouring.styles.map(() => 0);
    for (const index of colouring.classes) counts[index]++;
    const line = (style, index) => this.legendSwitch(swatch(style.dashed ? "line dashed" : "line", style), style.label, counts[index], view.hiddenStyles, index);
    const edges = map.legend || colouring.titled ? colouring.styles.map(line).reverse() : [];
    const marks = view.marks.map((mark) => this.legendSwitch(markSwatch(mark), mark.label, mark.nodes.length, view.hiddenMarks, mark.label));
    const nodes = map.roles.map((role, index) => index && map.nodes.role.includes(index) && element("span", "", swatch("dot", role), role.label));
    const hint = element("span", "hint", `${map.flows ? "Width shows flow. " : ""}Drag to move, scroll to zoom, point for details.`);
    this.part(".legend").replaceChildren(...[colouring.titled && element("b", "", colouring.name), ...edges, ...marks, ...nodes, hint].filter(Boolean));
  }

  legendSwitch(sample, label, count, hidden, key) {
    const entry = element("button", "", sample, `${label} (${count})`);
    Object.assign(entry, { role: "switch", ariaChecked: !hidden.has(key), title: "Show or hide these" });
    entry.onclick = () => { hidden.delete(key) || hidden.add(key); entry.ariaChecked = !hidden.has(key); this.redraw(); };
    return count && entry;
  }

  listCommodities() {
    const wanted = this.part("aside input").value.trim().toLowerCase(), names = this.map.nodes.id;
    const words = (commodity) => [commodity.id, names[commodity.origin], names[commodity.destination]].map((word) => word.toLowerCase());
    const found = this.map.commodities.filter((commodity) => words(commodity).some((word) => word.includes(wanted)));
    found.sort((a, b) => (b.id.toLowerCase() === wanted) - (a.id.toLowerCase() === wanted));
    const rest = found.length > MOST_LISTED ? [element("p", "faint", `… and ${found.length - MOST_LISTED} more: type to find one.`)] : [];
    if (!this.map.commodities.length) rest.push(element("p", "faint", "This page has no routes for this step."));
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
    const { name, texts, styles, classes, titled, marks } = view.colouring;
    if (node === null && (titled || marks) && !facts.some(([other]) => other === name.toLowerCase() || other === name))
      facts.push([titled ? name : "change", texts?.[edge] || styles[classes[edge]].label]);
    tip.replaceChildren(element("b", "", title), ...facts.filter(([, text]) => text).map(([name, text]) => element("div", "", element("span", "faint", name), text)));
    tip.style.left = tip.style.top = 0;
    tip.style.left = `${Math.max(0, x + 14 + tip.offsetWidth < view.canvas.clientWidth ? x + 14 : x - 14 - tip.offsetWidth)}px`;
    tip.style.top = `${Math.max(0, Math.min(y + 14, view.canvas.clientHeight - tip.offsetHeight - 4))}px`;
  }
}

function markSwatch(mark) {
  const canvas = Object.assign(element("canvas", ""), { width: 40, height: 40 }), pen = canvas.getContext("2d");
  pen.scale(2, 2);
  drawMark(pen, mark, 10, 10, 6.3);
  return canvas;
}

function swatch(className, style) {
  const mark = element("i", className);
  mark.style.color = style.colour;
  return mark;
}
