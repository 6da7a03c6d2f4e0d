// Draws one network and finds what lies under the pointer. What is out of sight is skipped.
const MOST_ARROWS = 400, MOST_LABELS = 250, MOST_DASHED = 1500, LEAST_MARK = 4.5, LONGEST_SCALE = 140;

class NetworkCanvas {
  constructor(canvas, drawing) {
    Object.assign(this, { canvas, drawing, pen: canvas.getContext("2d"), hiddenStyles: new Set(), hiddenMarks: new Set(), commodity: null, marked: null });
    const { nodes, edges } = drawing;
    this.shapes = edges.id.map((_, edge) => shapeOf(drawing, edge));
    this.boxes = new Float32Array(4 * edges.id.length);
    this.shapes.forEach((shape, edge) => {
      const tail = edges.tail[edge], head = edges.head[edge], box = [nodes.x[tail], nodes.y[tail], nodes.x[tail], nodes.y[tail]];
      (shape ?? [nodes.x[head], nodes.y[head]]).forEach((value, i) => {
        box[i % 2] = Math.min(box[i % 2], value);
        box[2 + (i % 2)] = Math.max(box[2 + (i % 2)], value);
      });
      this.boxes.set(box, 4 * edge);
    });
    this.extent = [nodes.x, nodes.y].flatMap((places, axis) => {
      const all = Float32Array.from([...places, ...this.boxes.filter((_, i) => i % 2 === axis)]).sort();
      return [all[0] ?? 0, all.at(-1) ?? 0];
    });
  }

  show(scene) {
    this.nodes = { ...this.drawing.nodes, ...scene.nodes };
    this.edges = { ...this.drawing.edges, ...scene.edges };
    this.map = { ...this.drawing, ...scene, nodes: this.nodes, edges: this.edges };
  }

  get marks() { return this.colouring.marks ?? this.map.marks; }

  fit() {
    const { clientWidth: width, clientHeight: height } = this.canvas;
    const [left, right, top, bottom] = this.extent, margin = Math.min(56, width / 12);
    this.scale = this.fitted = Math.min((width - 2 * margin) / (right - left || 1), (height - 1.5 * margin) / (bottom - top || 1));
    this.left = (width - this.scale * (left + right)) / 2;
    this.top = (height - this.scale * (top + bottom)) / 2;
  }

  zoom(factor, x = this.canvas.clientWidth / 2, y = this.canvas.clientHeight / 2) {
    factor = Math.min(Math.max(this.scale * factor, this.fitted / 2), this.fitted * 500) / this.scale;
    this.left = x - (x - this.left) * factor;
    this.top = y - (y - this.top) * factor;
    this.scale *= factor;
  }

  centreOn(node) {
    this.zoom((this.fitted * Math.max(1, Math.sqrt(this.nodes.id.length / 100))) / this.scale);
    this.left += this.canvas.clientWidth / 2 - this.x(node);
    this.top += this.canvas.clientHeight / 2 - this.y(node);
  }

  x(node) { return this.left + this.scale * this.nodes.x[node]; }
  y(node) { return this.top + this.scale * this.nodes.y[node]; }

  // Marks grow with the zoom, up to the size that they have in a small network.
  get growth() { return Math.min(Math.max(1, (this.scale / this.fitted) ** 0.7), Math.max(1, 7 / this.map.radius)); }

  // An edge's points on the screen, as `Drawing.lines` gives them for the still pictures.
  curve(edge) {
    const tail = this.edges.tail[edge], head = this.edges.head[edge], lane = this.edges.lane[edge] ?? 0, shape = this.shapes[edge];
    const x = this.x(tail), y = this.y(tail);
    if (!shape && tail === head) {
      const loop = this.map.radius * this.growth * (5 + (((lane % 5) + 5) % 5));
      return bezier([x, y, x - 0.7 * loop, y - loop, x + 0.7 * loop, y - loop, x, y], 16);
    }
    const line = shape?.map((value, i) => (i % 2 ? this.top : this.left) + this.scale * value) ?? [x, y, this.x(head), this.y(head)];
    return lane ? shifted(line, lane * (this.edges.width[edge] / 4 + this.map.weight) * this.growth) : line;
  }

  visibleEdges() {
    const { boxes, scale, left, top } = this, { clientWidth: width, clientHeight: height } = this.canvas, found = [];
    for (let edge = 0, i = 0; i < boxes.length; edge++, i += 4) {
      if (this.hiddenStyles.has(this.colouring.classes[edge])) continue;
      if (left + scale * boxes[i] > width + 60 || left + scale * boxes[i + 2] < -60) continue;
      if (top + scale * boxes[i + 1] <= height + 60 && top + scale * boxes[i + 3] >= -60) found.push(edge);
    }
    return found;
  }

  visibleNodes() {
    const { clientWidth: width, clientHeight: height } = this.canvas;
    return [...this.nodes.id.keys()].filter((node) => this.x(node) > -9 && this.x(node) < width + 9 && this.y(node) > -9 && this.y(node) < height + 9);
  }

  draw() {
    const { canvas, pen } = this, theme = getComputedStyle(canvas);
    for (const name of ["ink", "stage", "route"]) this[name] = theme.getPropertyValue("--" + name);
    canvas.width = canvas.clientWidth * devicePixelRatio;
    canvas.height = canvas.clientHeight * devicePixelRatio;
    pen.scale(devicePixelRatio, devicePixelRatio);
    const nodes = this.visibleNodes(), strength = this.commodity ? 0.25 : 1;
    const edges = this.visibleEdges(), isMarked = (edge) => this.edges.tail[edge] === this.marked || this.edges.head[edge] === this.marked;
    this.drawEdges(edges, this.marked === null ? strength : 0.25);
    this.drawEdges(edges.filter(isMarked), strength);
    this.drawMarks();
    this.drawNodes(nodes, this.map.radius * this.growth);
    pen.globalAlpha = 1;
    const stressed = this.commodity ? this.drawRoute() : this.marked === null ? [] : [this.marked];
    this.drawNodes(stressed, Math.max(6.5, this.map.radius * this.growth + (this.commodity ? 0 : 3)));
    this.drawLabels(stressed, nodes.length <= MOST_LABELS ? nodes : [], strength);
    if (this.map.scale) this.drawScale(this.map.scale);
  }

  get markRadius() { return Math.max(LEAST_MARK, this.map.markSize * this.map.radius * this.growth); }

  drawMarks() {
    const shown = this.marks.filter((mark) => !this.hiddenMarks.has(mark.label));
    this.outlined = new Set(shown.flatMap((mark) => mark.nodes));
    for (const mark of shown) for (const node of mark.nodes) drawMark(this.pen, mark, this.x(node), this.y(node), this.markRadius);
  }

  drawScale({ per_pixel, in_metres, proviso }) {
    const { pen } = this, perPixel = per_pixel / this.scale, most = LONGEST_SCALE * perPixel, power = 10 ** Math.floor(Math.log10(most));
    const length = power * ([5, 2].find((step) => step * power <= most) ?? 1), pixels = length / perPixel, y = this.canvas.clientHeight - 14;
    const [value, unit] = !in_metres ? [length, "units"] : length < 1000 ? [length, "m"] : [length / 1000, "km"];
    this.scaleBar = { pixels, label: `${+value.toPrecision(1)} ${unit}${proviso}` };
    Object.assign(pen, { globalAlpha: 0.85, font: "12px system-ui, sans-serif", textAlign: "left", fillStyle: this.stage });
    pen.fillRect(8, y - 15, pixels + pen.measureText(this.scaleBar.label).width + 22, 23);
    Object.assign(pen, { globalAlpha: 1, fillStyle: this.ink, strokeStyle: this.ink, lineWidth: 1.2 });
    trace(pen, [14, y - 6, 14, y, 14 + pixels, y, 14 + pixels, y - 6]);
    pen.stroke();
    pen.fillText(this.scaleBar.label, 22 + pixels, y + 1);
  }

  drawEdges(edges, strength) {
    const { pen, colouring, growth } = this, groups = new Map(), ink = colouring.styles.map(() => 1), { tail, head } = this.edges;
    const area = this.canvas.clientWidth * this.canvas.clientHeight;
    for (const edge of edges) {
      const key = 1000 * colouring.classes[edge] + this.edges.width[edge];
      const length = Math.hypot(this.x(head[edge]) - this.x(tail[edge]), this.y(head[edge]) - this.y(tail[edge]));
      ink[colouring.classes[edge]] += (Math.min(length, this.canvas.clientWidth) * growth * this.edges.width[edge]) / 4;
      groups.has(key) ? groups.get(key).push(edge) : groups.set(key, [edge]);
    }
    const arrows = edges.filter((edge) => this.edges.direction[edge]).length <= MOST_ARROWS;
    for (const key of [...groups.keys()].sort((a, b) => a - b)) {
      const style = colouring.styles[Math.floor(key / 1000)], width = Math.max(((key % 1000) / 4) * growth, style.least_width);
      const absent = style.dashed && !style.least_width;
      // Lines that would cover the page many times over are faint, so that their density shows.
      pen.globalAlpha = strength * Math.min(1, Math.max(0.05, ((absent ? 0.03 : 0.4) * area) / ink[Math.floor(key / 1000)]));
      pen.setLineDash(style.dashed && groups.get(key).length <= MOST_DASHED && this.scale < 30 * this.fitted ? (absent ? [6, 5] : [5, 3]) : []);
      this.stroke(groups.get(key), style.colour, width);
      pen.setLineDash([]);
      if (arrows) for (const edge of groups.get(key)) this.drawArrow(edge, this.edges.direction[edge], style.colour, width);
    }
    pen.globalAlpha = strength;
  }

  stroke(edges, colour, width) {
    const { pen } = this;
    Object.assign(pen, { strokeStyle: colour, lineWidth: width, lineJoin: "round" });
    for (const edge of edges) {
      trace(pen, this.curve(edge)); // one path for many crossing lines is far slower to fill
      pen.stroke();
    }
  }

  drawArrow(edge, direction, colour, width) {
    if (!direction) return;
    const { pen } = this, line = this.curve(edge), [[x0, y0], [x, y], [x1, y1]] = [0.48, 0.5, 0.52].map((share) => pointOn(line, share));
    const dx = direction * (x1 - x0), dy = direction * (y1 - y0), size = Math.min(3 + 1.1 * width, lengthOf(line) / 4.5) / (Math.hypot(dx, dy) || 1);
    pen.beginPath();
    for (const [along, across] of [[1.1, 0], [-0.7, 0.9], [-0.7, -0.9]]) pen.lineTo(x + size * (along * dx - across * dy), y + size * (along * dy + across * dx));
    pen.closePath();
    Object.assign(pen, { fillStyle: colour, strokeStyle: this.stage, lineWidth: 1 });
    pen.fill();
    pen.stroke();
  }

  drawRoute() {
    const count = this.edges.id.length, passed = new Set([this.commodity.origin, this.commodity.destination]);
    for (const [amount, arcs] of this.commodity.paths) {
      const width = 2 + 3.5 * (amount / this.commodity.demand);
      this.stroke(arcs.map((arc) => arc % count), this.route, width);
      for (const arc of arcs) {
        this.drawArrow(arc % count, arc < count ? 1 : -1, this.route, width);
        if (arcs.length <= 30) passed.add(this.headOf(arc));
      }
    }
    return [...passed];
  }

  headOf(arc) { return arc < this.edges.id.length ? this.edges.head[arc] : this.edges.tail[arc - this.edges.id.length]; }

  roleOf(node) {
    const { commodity } = this;
    return commodity ? (node === commodity.origin) + 2 * (node === commodity.destination) : this.nodes.role[node];
  }

  drawNodes(nodes, radius) {
    const { pen } = this;
    Object.assign(pen, { strokeStyle: this.ink, lineWidth: radius / 5 });
    for (const node of nodes) {
      const role = this.roleOf(node), size = radius * (role ? 1 : 0.7);
      if (!role && size < 1.2) continue;
      pen.fillStyle = role ? this.map.roles[role].colour : this.stage;
      pen.beginPath();
      pen.arc(this.x(node), this.y(node), Math.max(size, 1.3), 0, 2 * Math.PI);
      pen.fill();
      if (size >= 1.2) pen.stroke();
    }
  }

  // A label that would cover an earlier one tries the other sides, and is else left out until the user zooms in.
  drawLabels(stressed, others, strength) {
    const { pen } = this, taken = [], size = others.length > 40 ? 11 : 13;
    Object.assign(pen, { font: `${size}px system-ui, sans-serif`, textAlign: "center", fillStyle: this.ink, strokeStyle: this.stage, lineWidth: 4, lineJoin: "round" });
    [...new Set([...stressed, ...others])].forEach((node, index) => {
      const name = this.nodes.id[node], text = name.length > 24 ? name.slice(0, 23) + "…" : name;
      const side = this.nodes.side[node] ?? -Math.PI / 2, half = pen.measureText(text).width / 2 + 2;
      const gap = Math.max(this.outlined.has(node) ? this.markRadius : this.map.radius * this.growth, index < stressed.length ? 7 : 0) + 3;
      const at = (angle) => [this.x(node) + Math.cos(angle) * (gap + half), this.y(node) + Math.sin(angle) * (gap + size / 2) + 0.35 * size];
      const isFree = ([x, y]) => !taken.some((box) => Math.abs(box.x - x) < box.half + half && Math.abs(box.y - y) < size);
      const [x, y] = [0, 1, -1, 2].map((turns) => at(side + (turns * Math.PI) / 2)).find(isFree) ?? [];
      if (x === undefined) return;
      taken.push({ x, y, half });
      pen.globalAlpha = index < stressed.length ? 1 : Math.max(strength, 0.5);
      pen.strokeText(text, x, y);
      pen.fillText(text, x, y);
    });
  }

  nodeAt(x, y) {
    const reach = Math.max(3, this.map.radius * this.growth + 2);
    return nearest(this.nodes.id.keys(), reach, (node) => Math.hypot(this.x(node) - x, this.y(node) - y));
  }

  edgeAt(x, y) {
    return nearest(this.visibleEdges(), 6, (edge) => {
      const line = this.curve(edge);
      let least = Infinity;
      for (let i = 0; i + 2 < line.length; i += 2) least = Math.min(least, distanceToSegment(x, y, line.slice(i, i + 4)));
      return least + (this.colouring.classes[edge] ? 0 : 2);
    });
  }
}

function drawMark(pen, mark, x, y, radius) {
  const strength = pen.globalAlpha;
  Object.assign(pen, { fillStyle: mark.colour, strokeStyle: mark.colour, lineWidth: 1.8, globalAlpha: mark.dashed ? 0 : 0.3 * strength });
  trace(pen, mark.outline.flatMap(([dx, dy]) => [x + radius * dx, y + radius * dy]));
  pen.closePath();
  pen.fill();
  pen.globalAlpha = strength;
  pen.setLineDash(mark.dashed ? [3, 2] : []);
  pen.stroke();
  pen.setLineDash([]);
}

function nearest(candidates, reach, distanceOf) {
  let best = null;
  for (const candidate of candidates) {
    const distance = distanceOf(candidate);
    if (distance < reach) [best, reach] = [candidate, distance];
  }
  return best;
}
