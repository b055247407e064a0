// Draws the network on a canvas. Each state has a shape or dash of its own as well as a colour.

const STROKES = {
  link: { colour: "link", width: 1, dash: [] },
  new: { colour: "new", width: 2, dash: [] },
  cut: { colour: "bad", width: 2, dash: [3, 4] },
  choke: { colour: "choke", width: 5, dash: [] },
  advised: { colour: "new", width: 2.5, dash: [1, 6], cap: "round" },
  chosen: { colour: "ink", width: 2, dash: [] },
  right: { colour: "held", width: 1.2, dash: [] },
  ambiguous: { colour: "doubt", width: 2.5, dash: [7, 4] },
  wrong: { colour: "bad", width: 4, dash: [2, 3] },
};

function pen(canvas) {
  const ratio = window.devicePixelRatio;
  canvas.width = canvas.clientWidth * ratio;
  canvas.height = canvas.clientHeight * ratio;
  const context = canvas.getContext("2d");
  context.scale(ratio, ratio);
  const style = getComputedStyle(canvas);
  const names = ["paper", "panel", "ink", "faint", "link", "held", "bad", "doubt", "new", "choke"];
  const colours = Object.fromEntries(names.map((name) => [name, style.getPropertyValue(`--${name}`)]));
  return { context, colours };
}

// Stretched up to twice as far one way as the other, to use the room.
function project(canvas, places) {
  const margin = 30;
  const axes = [canvas.clientWidth, canvas.clientHeight].map((room, axis) => {
    const values = places.map((place) => place[axis]);
    const low = values.reduce((a, b) => Math.min(a, b));
    const high = values.reduce((a, b) => Math.max(a, b));
    return { room, middle: (low + high) / 2, scale: (room - 2 * margin) / (high - low || 1e-9) };
  });
  const most = 2 * Math.min(axes[0].scale, axes[1].scale);
  return places.map((place) =>
    axes.map(({ room, middle, scale }, axis) => room / 2 + (place[axis] - middle) * Math.min(scale, most)));
}

function strokeLinks({ context, colours }, kind, segments, { thin = 1, arrowGap = null } = {}) {
  const { colour, width, dash, cap = "butt" } = STROKES[kind];
  context.strokeStyle = colours[colour];
  context.lineWidth = width * thin;
  context.lineCap = cap;
  context.setLineDash(dash);
  for (const [[x0, y0], [x1, y1]] of segments) {
    context.beginPath();
    context.moveTo(x0, y0);
    context.lineTo(x1, y1);
    if (arrowGap !== null) {
      const angle = Math.atan2(y1 - y0, x1 - x0);
      const back = (x, y, length, turn) => [x - length * Math.cos(angle + turn), y - length * Math.sin(angle + turn)];
      const tip = back(x1, y1, arrowGap, 0);
      context.moveTo(...back(...tip, 8, 0.4));
      context.lineTo(...tip);
      context.lineTo(...back(...tip, 8, -0.4));
    }
    context.stroke();
  }
  context.setLineDash([]);
  context.lineCap = "butt";
}

// One shape for all the peers behind bottlenecks, and a darker one for each level inside.
function drawHalos({ context, colours }, points, radius, nodes) {
  Object.assign(context, { fillStyle: colours.choke, globalAlpha: 0.25 });
  for (let level = 1; nodes.some((node) => node.behind >= level); level++) {
    context.beginPath();
    points.forEach(([x, y], index) => {
      if (!(nodes[index].behind >= level)) return;
      context.moveTo(x + 2 * radius, y);
      context.arc(x, y, 2 * radius, 0, 2 * Math.PI);
    });
    context.fill();
  }
  context.globalAlpha = 1;
}

function drawNode({ context, colours }, [x, y], radius, node) {
  const shape = (build, fill, stroke, width) => {
    context.beginPath();
    build();
    if (fill) { context.fillStyle = colours[fill]; context.fill(); }
    if (stroke) { context.strokeStyle = colours[stroke]; context.lineWidth = width; context.stroke(); }
  };
  const polygon = (sides, size, turn) => () => {
    for (let corner = 0; corner < sides; corner++) {
      const angle = turn + (2 * Math.PI * corner) / sides;
      context.lineTo(x + size * Math.cos(angle), y + size * Math.sin(angle));
    }
    context.closePath();
  };
  const circle = (size) => () => context.arc(x, y, size, 0, 2 * Math.PI);
  const marked = Math.max(radius, 5);
  if (node.source) shape(polygon(4, 1.4 * marked, Math.PI / 4), "ink");
  else if (node.polluted) shape(polygon(4, 1.25 * radius, 0), "bad");
  else {
    shape(circle(radius), "paper", "held", Math.min(1.2, radius / 4));
    const end = 2 * Math.PI * (node.fill / 100 - 0.25);
    shape(() => { context.moveTo(x, y); context.arc(x, y, radius, -Math.PI / 2, end); }, "held");
  }
  if (node.attacker) shape(polygon(3, 1.05 * marked, -Math.PI / 2), "ink", "paper", 1);
  if (node.suspect) shape(circle(marked + 4), null, "doubt", 3);
  if (node.chosen) shape(circle(marked + 7), null, "ink", 1.5);
  if (node.away) {
    shape(() => [-1, 1].forEach((side) => {
      context.moveTo(x - marked * 1.3, y - side * marked * 1.3);
      context.lineTo(x + marked * 1.3, y + side * marked * 1.3);
    }), null, "ink", 2);
  }
}

function drawNetwork(canvas, data, nodes, links) {
  const tools = pen(canvas);
  const points = project(canvas, data.places);
  const radius = Math.max(1.5, Math.min(9, 75 / Math.sqrt(nodes.length)));
  const arrowGap = data.twoWay || nodes.length > 300 ? null : radius + 2;
  drawHalos(tools, points, radius, nodes);
  for (const kind of Object.keys(STROKES)) {
    const segments = links.filter((link) => link.kind === kind).map((link) => [points[link.from], points[link.to]]);
    const thin = segments.length > 5000 ? 0.15 : segments.length > 300 ? 0.7 : 1;
    strokeLinks(tools, kind, segments, { thin, arrowGap });
  }
  const stands = (node) => Boolean(node.source || node.attacker || node.suspect || node.chosen || node.atCut);
  for (const above of [false, true]) {
    nodes.forEach((node, index) => stands(node) === above && drawNode(tools, points[index], radius, node));
  }
  const { context, colours } = tools;
  Object.assign(context, { font: "11px system-ui, sans-serif", lineWidth: 3, strokeStyle: colours.panel, fillStyle: colours.ink });
  // A name goes at the first corner of its node that is free, or is left out.
  const taken = nodes.length > 60 ? [] : points.map(([x, y]) => [x - radius, y - radius, 2 * radius, 2 * radius]);
  const isFree = ([x, y, width, height]) =>
    x >= 0 && x + width <= canvas.clientWidth &&
    taken.every(([left, top, w, h]) => x >= left + w || left >= x + width || y >= top + h || top >= y + height);
  const named = [...nodes.keys()].filter((index) => nodes.length <= 60 || stands(nodes[index]));
  for (const index of named.sort((a, b) => stands(nodes[b]) - stands(nodes[a]))) {
    const text = title(data, index).slice(0, 24);
    const [[x, y], width] = [points[index], context.measureText(text).width];
    const gap = radius + (stands(nodes[index]) ? 7 : 2);
    const corners = [-13, 2].flatMap((down) => [[x + gap, y + down, width, 11], [x - gap - width, y + down, width, 11]]);
    const box = corners.find(isFree) ?? (stands(nodes[index]) && corners[0]);
    if (!box) continue;
    taken.push(box);
    context.strokeText(text, box[0], box[1] + 10);
    context.fillText(text, box[0], box[1] + 10);
  }
  return points;
}

function drawLegend(list, entries) {
  list.replaceChildren();
  for (const [text, sample] of Object.entries(entries)) {
    const canvas = element("canvas");
    list.append(element("li", canvas, text));
    if (typeof sample === "string") strokeLinks(pen(canvas), sample, [[[2, 13], [24, 13]]]);
    else {
      const tools = pen(canvas);
      drawHalos(tools, [[13, 13]], 6, [sample]);
      drawNode(tools, [13, 13], 6, { fill: 0, ...sample });
    }
  }
}
