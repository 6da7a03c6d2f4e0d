// Lines are flat lists of coordinates: x, y, x, y and so on.

// An edge's line in the drawing's own units, or null if it is straight or a plain loop.
function shapeOf({ nodes, edges, courseSteps }, edge) {
  const tail = edges.tail[edge], head = edges.head[edge], steps = edges.course[edge];
  const x = nodes.x[tail], y = nodes.y[tail], dx = nodes.x[head] - x, dy = nodes.y[head] - y, length = Math.hypot(dx, dy);
  if (steps) {
    const line = [x, y];
    steps.forEach((step, i) => line.push(line[i] + step / courseSteps));
    return [...line, x + dx, y + dy];
  }
  const [first, second] = [0, 1].map((i) => edges.bows[2 * edge + i] / 100 / length);
  if (!first && !second) return null;
  const inner = [x + dx / 3 - dy * first, y + dy / 3 + dx * first, x + (2 * dx) / 3 - dy * second, y + (2 * dy) / 3 + dx * second];
  return bezier([x, y, ...inner, x + dx, y + dy], Math.min(32, 6 + 2 * Math.floor(length / 8)));
}

function bezier(p, pieces) {
  const line = [];
  for (let piece = 0; piece <= pieces; piece++) {
    const t = piece / pieces, s = 1 - t;
    for (const i of [0, 1]) line.push(s * s * s * p[i] + 3 * s * s * t * p[i + 2] + 3 * s * t * t * p[i + 4] + t * t * t * p[i + 6]);
  }
  return line;
}

function shifted(line, sideways) {
  const moved = [];
  for (let i = 0; i < line.length; i += 2) {
    const before = Math.max(0, i - 2), after = Math.min(line.length - 2, i + 2);
    const dx = line[after] - line[before], dy = line[after + 1] - line[before + 1], share = sideways / (Math.hypot(dx, dy) || 1);
    moved.push(line[i] - dy * share, line[i + 1] + dx * share);
  }
  return moved;
}

function trace(pen, line) {
  pen.beginPath();
  for (let i = 0; i < line.length; i += 2) pen.lineTo(line[i], line[i + 1]);
}

function pieceLength(line, i) { return Math.hypot(line[i + 2] - line[i], line[i + 3] - line[i + 1]); }

function lengthOf(line) {
  let total = 0;
  for (let i = 0; i + 2 < line.length; i += 2) total += pieceLength(line, i);
  return total;
}

function pointOn(line, share) {
  let left = share * lengthOf(line), i = 0;
  for (; i + 4 < line.length && left > pieceLength(line, i); i += 2) left -= pieceLength(line, i);
  const t = left / (pieceLength(line, i) || 1);
  return [line[i] + t * (line[i + 2] - line[i]), line[i + 1] + t * (line[i + 3] - line[i + 1])];
}

function distanceToSegment(x, y, [x0, y0, x1, y1]) {
  const dx = x1 - x0, dy = y1 - y0, t = Math.min(1, Math.max(0, ((x - x0) * dx + (y - y0) * dy) / (dx * dx + dy * dy || 1)));
  return Math.hypot(x0 + t * dx - x, y0 + t * dy - y);
}
