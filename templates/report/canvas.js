// Draws one network and finds what lies under the pointer. What is out of sight is skipped.
const MOST_ARROWS = 400, MOST_LABELS = 250, MOST_DASHED = 1500;

class NetworkCanvas {
  constructor(canvas, map) {
    Object.assign(this, { canvas, map, nodes: map.nodes, edges: map.edges, pen: canvas.getContext("2d") });
    Object.assign(this, { colouring: map.colourings[0], hiddenStyles: new Set(), commodity: null, marked: null });
  }

  fit() {
    const { clientWidth: width, clientHeight: height } = this.canvas;
    this.scale = this.fitted = Math.min(width / this.map.width, height / this.map.height);
    this.left = (width - this.scale * this.map.width) / 2;
    this.top = (height - this.scale * this.map.height) / 2;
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

  // The four points of an edge's Bézier curve, as `Scene.curves` gives them for the still pictures.
  curve(edge) {
    const tail = this.edges.tail[edge], head = this.edges.head[edge], bend = this.edges.bend[edge];
    const x = this.x(tail), y = this.y(tail), dx = this.x(head) - x, dy = this.y(head) - y;
    if (tail === head) {
      const loop = this.map.radius * this.growth * (5 + (((bend % 5) + 5) % 5));
      return [x, y, x - 0.7 * loop, y - loop, x + 0.7 * loop, y - loop, x, y];
    }
    const side = bend && bend * Math.min(0.2, 22 / (Math.hypot(dx, dy) || 1));
    return [x, y, x + dx / 3 - dy * side, y + dy / 3 + dx * side, x + (2 * dx) / 3 - dy * side, y + (2 * dy) / 3 + dx * side, x + dx, y + dy];
  }

  visibleEdges() {
    const { clientWidth: width, clientHeight: height } = this.canvas, { tail, head } = this.edges, found = [];
    const outside = (a, b, size) => Math.max(a, b) < -60 || Math.min(a, b) > size + 60;
    for (let edge = 0; edge < tail.length; edge++) {
      if (this.hiddenStyles.has(this.colouring.classes[edge])) continue;
      if (outside(this.x(tail[edge]), this.x(head[edge]), width) || outside(this.y(tail[edge]), this.y(head[edge]), height)) continue;
      found.push(edge);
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
    this.drawNodes(nodes, this.map.radius * this.growth);
    pen.globalAlpha = 1;
    const stressed = this.commodity ? this.drawRoute() : this.marked === null ? [] : [this.marked];
    this.drawNodes(stressed, Math.max(6.5, this.map.radius * this.growth + (this.commodity ? 0 : 3)));
    this.drawLabels(stressed, nodes.length <= MOST_LABELS ? nodes : [], strength);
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
      // Lines that would cover the page many times over are faint, so that their density shows.
      pen.globalAlpha = strength * Math.min(1, Math.max(0.05, ((style.dashed ? 0.03 : 0.4) * area) / ink[Math.floor(key / 1000)]));
      pen.setLineDash(style.dashed && groups.get(key).length <= MOST_DASHED && this.scale < 30 * this.fitted ? [6, 5] : []);
      this.stroke(groups.get(key), style.colour, width);
      pen.setLineDash([]);
      if (arrows) for (const edge of groups.get(key)) this.drawArrow(edge, this.edges.direction[edge], style.colour, width);
    }
    pen.globalAlpha = strength;
  }

  stroke(edges, colour, width) {
    const { pen } = this;
    Object.assign(pen, { strokeStyle: colour, lineWidth: width });
    for (const edge of edges) {
      const points = this.curve(edge), straight = !this.edges.bend[edge] && this.edges.tail[edge] !== this.edges.head[edge];
      pen.beginPath(); // one path for many crossing lines is far slower to fill
      pen.moveTo(points[0], points[1]);
      straight ? pen.lineTo(points[6], points[7]) : pen.bezierCurveTo(...points.slice(2));
      pen.stroke();
    }
  }

  drawArrow(edge, direction, colour, width) {
    if (!direction) return;
    const { pen } = this, p = this.curve(edge), [x, y] = pointOn(p, 0.5);
    const dx = direction * (p[6] + p[4] - p[2] - p[0]), dy = direction * (p[7] + p[5] - p[3] - p[1]), length = Math.hypot(dx, dy) || 1;
    const size = Math.min(3 + 1.1 * width, length / 6) / length;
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

  // A label that would cover an earlier one is left out until the user zooms in.
  drawLabels(stressed, others, strength) {
    const { pen } = this, taken = [], size = others.length > 40 ? 11 : 13;
    Object.assign(pen, { font: `${size}px system-ui, sans-serif`, textAlign: "center", fillStyle: this.ink, strokeStyle: this.stage, lineWidth: 4, lineJoin: "round" });
    [...new Set([...stressed, ...others])].forEach((node, index) => {
      const name = this.nodes.id[node], text = name.length > 24 ? name.slice(0, 23) + "…" : name;
      const side = this.nodes.side[node] ?? -Math.PI / 2, half = pen.measureText(text).width / 2 + 2;
      const gap = Math.max(this.map.radius * this.growth, index < stressed.length ? 7 : 0) + 3;
      const x = this.x(node) + Math.cos(side) * (gap + half), y = this.y(node) + Math.sin(side) * (gap + size / 2) + 0.35 * size;
      if (taken.some((box) => Math.abs(box.x - x) < box.half + half && Math.abs(box.y - y) < size)) return;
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
      const curve = this.curve(edge), pieces = this.edges.bend[edge] || this.edges.tail[edge] === this.edges.head[edge] ? 6 : 1;
      let least = Infinity;
      for (let i = 0; i < pieces; i++) least = Math.min(least, distanceToSegment(x, y, pointOn(curve, i / pieces), pointOn(curve, (i + 1) / pieces)));
      return least + (this.colouring.classes[edge] ? 0 : 2);
    });
  }
}

function pointOn(p, t) {
  const s = 1 - t, at = (i) => s * s * s * p[i] + 3 * s * s * t * p[i + 2] + 3 * s * t * t * p[i + 4] + t * t * t * p[i + 6];
  return [at(0), at(1)];
}

function distanceToSegment(x, y, [x0, y0], [x1, y1]) {
  const dx = x1 - x0, dy = y1 - y0, t = Math.min(1, Math.max(0, ((x - x0) * dx + (y - y0) * dy) / (dx * dx + dy * dy || 1)));
  return Math.hypot(x0 + t * dx - x, y0 + t * dy - y);
}

function nearest(candidates, reach, distanceOf) {
  let best = null;
  for (const candidate of candidates) {
    const distance = distanceOf(candidate);
    if (distance < reach) [best, reach] = [candidate, distance];
  }
  return best;
}
