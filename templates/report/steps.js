// Steps through a network's periods or scenarios. `views/step_data.py` describes the data.
const MOST_STEP_ROWS = 200, MOST_TICKS = 24, CURVE_WIDTH = 1000, CURVE_HEIGHT = 60;

const parsedSeries = new Map();
function numberAt(text, step) {
  if (!parsedSeries.has(text)) parsedSeries.set(text, Float64Array.from(text.split(","), Number));
  const values = parsedSeries.get(text);
  return values[values.length > 1 ? step : 0];
}
const digitAt = (text, step) => +text[text.length > 1 ? step : 0];
const shownNumber = (value) => String(+value.toPrecision(5));

class Stepper {
  constructor(card, changed) {
    Object.assign(this, { card, changed, way: 0, step: null, curveName: null });
    this.part(".all").onclick = () => this.go(null);
    this.part(".earlier").onclick = () => this.go(this.step === null ? this.last : this.step - 1);
    this.part(".later").onclick = () => this.go(this.step === null ? 0 : this.step + 1);
    const slider = this.part("input");
    slider.oninput = slider.onclick = () => this.go(+slider.value);
    this.part(".ways").onchange = (event) => { this.way = event.target.selectedIndex; this.step = null; this.show(this.overall); this.changed(); };
    this.part(".curves").onchange = (event) => { this.curveName = event.target.value; this.drawCurve(); this.describe(); };
  }

  part(selector) { return this.card.querySelector(`.stepper ${selector}`); }
  get steps() { return this.overall.steps[this.way]; }
  get last() { return this.steps.labels.length - 1; }

  show(overall) {
    this.overall = overall;
    const options = (names, chosen) => names.map((name) => Object.assign(element("option", "", name), { value: name, selected: name === chosen }));
    this.part(".ways").replaceChildren(...options(overall.steps.map(({ name }) => name)));
    Object.assign(this.part(".ways"), { selectedIndex: this.way, disabled: overall.steps.length < 2 });
    this.curves = this.findCurves();
    if (!this.curves.has(this.curveName)) this.curveName = [...this.curves.keys()][0];
    this.part(".curves").replaceChildren(...options([...this.curves.keys()], this.curveName));
    const ticks = this.last < MOST_TICKS ? this.steps.labels.map((label) => (this.last < 8 ? label : label.split(" (")[0])) : [];
    this.part(".ticks").replaceChildren(...ticks.map((label) => element("span", "", label)));
    this.part("input").max = this.last;
    this.step &&= Math.min(this.step, this.last);
    this.drawCurve();
    this.describe();
  }

  go(step) {
    this.step = step === null ? null : Math.max(0, Math.min(step, this.last));
    this.describe();
    this.changed();
  }

  // By name, functions of the step.
  findCurves() {
    const { loads, designs, families } = this.steps, curves = new Map();
    const total = (texts) => (step) => texts.reduce((sum, text) => sum + numberAt(text, step), 0);
    for (const { name, flow, capacity } of loads) {
      const share = (edge, step) => (numberAt(capacity[edge], step) ? numberAt(flow[edge], step) / numberAt(capacity[edge], step) : 0);
      curves.set(`${name} on all edges`, total(flow));
      if (capacity.some(Boolean)) curves.set(`highest loading of ${name}, %`, (step) => flow.reduce((most, _, edge) => Math.max(most, 100 * share(edge, step)), 0));
    }
    for (const [name, texts] of designs) if (texts.some((text) => text.includes(","))) curves.set(`sum of ${name}`, total(texts));
    for (const { name, values, columns, isPrice } of families)
      curves.set(isPrice ? `highest ${name}` : columns.length ? `sum of ${name}` : name, isPrice ? (step) => Math.max(...values.map((text) => numberAt(text, step))) : total(values));
    if (!curves.size) curves.set("nothing varies", () => 0);
    return curves;
  }

  // A bar for each step; where they are too many to tell apart, for the extremes of a run of steps.
  drawCurve() {
    const values = this.steps.labels.map((_, step) => this.curves.get(this.curveName)(step)), bars = Math.min(values.length, CURVE_WIDTH);
    const low = values.reduce((a, b) => Math.min(a, b), 0), high = values.reduce((a, b) => Math.max(a, b), 0);
    const y = (value) => (CURVE_HEIGHT * (high - value)) / (high - low || 1), width = CURVE_WIDTH / bars, gap = bars > 150 ? 0 : Math.min(width / 8, 3);
    const bar = (_, index) => {
      const run = values.slice(Math.floor((index * values.length) / bars), Math.floor(((index + 1) * values.length) / bars));
      return `M${index * width + gap / 2} ${y(Math.min(0, ...run))}V${y(Math.max(0, ...run))}h${width - gap}V${y(Math.min(0, ...run))}z`;
    };
    this.part("path").setAttribute("d", Array.from({ length: bars }, bar).join(""));
    this.range = `${shownNumber(values.reduce((a, b) => Math.min(a, b)))} to ${shownNumber(values.reduce((a, b) => Math.max(a, b)))}`;
    this.part(".strip").style.setProperty("--step", `max(3px, ${100 / values.length}%)`);
  }

  describe() {
    const { step, steps } = this, isAll = step === null, some = steps.labels.length < steps.count;
    this.part(".all").ariaPressed = isAll;
    this.part("output").textContent = isAll ? `all ${steps.count}, each edge at its peak` : steps.labels[step];
    this.part(".reading").textContent = isAll ? this.range : shownNumber(this.curves.get(this.curveName)(step));
    this.part(".some").textContent = some ? `The steps are ${steps.labels.length} of the ${steps.count}: the busiest, and others spread evenly.` : "";
    Object.assign(this.part("input"), { value: step ?? 0, ariaValueText: isAll ? "all" : steps.labels[step] });
    this.part(".strip").classList.toggle("stepping", !isAll);
    const leftOut = steps.leftOut.length ? [element("p", "faint", `Too large for this page, and in the JSON, workbook and CSV outputs: ${steps.leftOut.join(", ")}.`)] : [];
    this.card.querySelector(".at-step").replaceChildren(...(isAll ? [] : [...steps.families.map((family) => this.table(family)), ...leftOut]));
  }

  table({ name, columns, labels, values }) {
    const rows = labels.map((cells, row) => [cells, numberAt(values[row], this.step)]).filter(([, value]) => value || !columns.length);
    rows.sort((a, b) => Math.abs(b[1]) - Math.abs(a[1]));
    const line = (tag, cells, value) => element("tr", "", ...cells.map((cell) => element(tag, "text", cell)), element(tag, "number", value));
    const body = rows.slice(0, MOST_STEP_ROWS).map(([cells, value]) => line("td", cells, shownNumber(value)));
    const rest = rows.length > MOST_STEP_ROWS ? [element("p", "faint", `… and ${rows.length - MOST_STEP_ROWS} smaller ones`)] : rows.length ? [] : [element("p", "faint", "all 0")];
    return element("div", "scroll", element("table", "", element("thead", "", line("th", columns, name)), element("tbody", "", ...body)), ...rest);
  }

  // The overall scene, with what is this step's own. Widths are those of `scene_of`, on one scale for all steps.
  scene(drawing) {
    const { overall, step, steps } = this;
    if (step === null) return overall;
    const at = (texts) => texts.map((text) => numberAt(text, step)), digits = (texts) => texts.map((text) => digitAt(text, step));
    const facts = { edge: steps.designs.map(([name, texts]) => [name, at(texts).map(shownNumber)]), node: [] }, amounts = drawing.edges.id.map(() => 0);
    for (const load of steps.loads) {
      const flow = at(load.flow), capacity = at(load.capacity), owner = steps.loads.length > 1 ? ` of ${load.name}` : "";
      flow.forEach((amount, edge) => (amounts[edge] += amount));
      facts.edge.push([`flow${owner}`, flow.map(shownNumber)], [`capacity${owner}`, capacity.map((limit) => (limit ? shownNumber(limit) : ""))]);
      facts.edge.push([`loading${owner}`, capacity.map((limit, edge) => (limit ? `${((100 * flow[edge]) / limit).toFixed(1)}%` : ""))]);
    }
    for (const { name, values, place, rows } of steps.families.filter(({ place }) => place in facts)) {
      const texts = [];
      at(values).forEach((value, row) => (texts[rows[row]] = shownNumber(value)));
      facts[place].push([name, texts]);
    }
    const width = (amount) => 4 * Math.max(drawing.weight * (1.4 + (amount ? 0.8 + 4.5 * Math.sqrt(Math.abs(amount) / steps.largest) : 0)), 0.4);
    const copies = new Map(steps.copies);
    return {
      ...overall,
      comparisons: [],
      colourings: steps.colourings.map((colouring) => ({ ...colouring, titled: false, classes: digits(colouring.classes) })),
      nodes: { ...overall.nodes, facts: facts.node },
      edges: { width: amounts.map(width), direction: digits(steps.direction).map((digit) => digit - 1), facts: facts.edge },
      commodities: overall.commodities.filter(({ copy }) => !copy || copies.get(copy.flow)[step] === copy.number).map((each) => ({ ...each, id: each.copy?.id ?? each.id })),
    };
  }
}
