// What each kind of node and link looks like. Each has a shape or dash of its own as well as a colour.

const TINY = 2; // pixels of radius, under which a node is a plain speck

// In the order in which they are drawn.
const LINKS = {
  link: { words: "link", colour: "link", width: 1 },
  right: { words: "inferred correctly", colour: "held", width: 1.2 },
  named: { words: "inferred link", colour: "link", width: 1.2 },
  new: { words: "new link", colour: "new", width: 2 },
  cut: { words: "cut link", colour: "bad", width: 1.5, dash: [3, 4] },
  choke: { words: "link into a bottleneck", colour: "choke", width: 4 },
  advised: { words: "suggested link", colour: "new", width: 2.5, dash: [1, 6], cap: "round" },
  ambiguous: { words: "unresolved", colour: "doubt", width: 2.5, dash: [7, 4] },
  wrong: { words: "inferred wrongly", colour: "bad", width: 4, dash: [2, 3] },
  chosen: { words: "link of the chosen node", colour: "ink", width: 1.5 },
};

// A node has one symbol. Those that `stand` out are drawn last, are never tiny, and are named first.
const NODES = {
  source: { words: "source", stands: true, draw: (ink, r) => ink.polygon(4, 1.3 * r, 1 / 8, "ink", "paper") },
  publisher: { words: "publisher", stands: true, draw: (ink, r) => NODES.source.draw(ink, r) },
  node: { words: "peer", draw: (ink, r) => ink.dot(r, "held") },
  waiting: { words: "has nothing yet", draw: (ink, r) => ink.dot(r, r < TINY ? "coast" : "paper", "link") },
  collecting: {
    words: "has a part",
    draw(ink, r, { fill = 65 }) {
      ink.dot(r, r < TINY ? "link" : "paper", "link");
      if (r >= TINY) ink.slice(r, fill / 100, "link");
    },
  },
  done: { words: "has it all", draw: (ink, r, { lateness = 0 }) => ink.dot(r, ink.shade(lateness), "paper") },
  polluted: { words: "polluted", draw: (ink, r) => ink.polygon(4, 1.25 * r, 0, "tainted") },
  down: { words: "down", draw: (ink, r) => ink.cross(Math.max(r, 2) * 0.8, "ink", Math.min(2, r / 2)) },
  wronged: { words: "honest, but evicted", stands: true, draw: (ink, r) => ink.cross(r, "bad", 3) },
  attacker: { words: "attacker", stands: true, draw: (ink, r) => ink.polygon(3, 1.7 * r, -1 / 4, "bad", "paper") },
  evicted: {
    words: "attacker, evicted",
    stands: true,
    draw(ink, r) {
      NODES.attacker.draw(ink, r);
      ink.cross(0.36 * r, "paper", r / 4.5);
    },
  },
};

// Drawn around a node's symbol, if the node has a property of this name.
const RINGS = {
  behind: { words: "behind a bottleneck" },
  suspect: { words: "suspect", draw: (ink, r) => ink.circle(1.7 * r + 1, null, "doubt", 2.5) },
  unsure: { words: "has an unresolved link", draw: (ink, r) => ink.circle(r + 3, null, "doubt", 2) },
  chosen: { draw: (ink, r) => ink.circle(1.7 * r + 4, null, "ink", 1.5) },
};

const SHADES = 32;

// Draws on a canvas, which it clears, in the colours of the style sheet.
class Ink {
  constructor(canvas) {
    const ratio = window.devicePixelRatio;
    [this.width, this.height] = [canvas.clientWidth, canvas.clientHeight];
    Object.assign(canvas, { width: this.width * ratio, height: this.height * ratio });
    this.context = canvas.getContext("2d");
    this.context.scale(ratio, ratio);
    this.style = getComputedStyle(canvas);
    this.colours = {};
  }

  colour(name) {
    return name.startsWith("rgb") ? name : (this.colours[name] ??= this.style.getPropertyValue(`--${name}`).trim());
  }

  // From the colour of the first peer to finish, at 0, to that of the last, at 1.
  shade(lateness) {
    const step = Math.round(SHADES * lateness);
    return (this.colours[step] ??= this.mix(step / SHADES));
  }

  mix(lateness) {
    const [stops, share] = lateness < 0.5 ? [["early", "middle"], 2 * lateness] : [["middle", "late"], 2 * lateness - 1];
    const [from, to] = stops.map((name) => [1, 3, 5].map((at) => parseInt(this.colour(name).slice(at, at + 2), 16)));
    return `rgb(${from.map((part, index) => Math.round(part + share * (to[index] - part)))})`;
  }

  at([x, y]) {
    return Object.assign(this, { x, y });
  }

  paint(trace, fill, stroke, width = 1) {
    const { context } = this;
    context.beginPath();
    trace(context, this.x, this.y);
    if (fill) {
      context.fillStyle = this.colour(fill);
      context.fill();
    }
    if (stroke) {
      context.strokeStyle = this.colour(stroke);
      context.lineWidth = width;
      context.stroke();
    }
  }

  circle(radius, ...colours) {
    this.paint((path, x, y) => path.arc(x, y, radius, 0, 2 * Math.PI), ...colours);
  }

  dot(radius, fill, edge) {
    if (radius >= TINY) return this.circle(radius, fill, edge, Math.min(1.2, radius / 4));
    this.context.fillStyle = this.colour(fill);
    this.context.fillRect(this.x - 0.9 * radius, this.y - 0.9 * radius, 1.8 * radius, 1.8 * radius);
  }

  slice(radius, share, fill) {
    this.paint((path, x, y) => {
      path.moveTo(x, y);
      path.arc(x, y, radius, -Math.PI / 2, 2 * Math.PI * (share - 0.25));
    }, fill);
  }

  polygon(sides, radius, turn, ...colours) {
    this.paint((path, x, y) => {
      for (let corner = 0; corner < sides; corner++) {
        const angle = 2 * Math.PI * (turn + corner / sides);
        path.lineTo(x + radius * Math.cos(angle), y + radius * Math.sin(angle));
      }
      path.closePath();
    }, ...colours);
  }

  cross(reach, stroke, width) {
    this.paint((path, x, y) => {
      for (const side of [-1, 1]) {
        path.moveTo(x - reach, y - side * reach);
        path.lineTo(x + reach, y + side * reach);
      }
    }, null, stroke, width);
  }

  // Many links are drawn fainter and thinner. With `arrowGap`, each has a head that far from its end.
  links(kind, segments, arrowGap = null) {
    const { colour, width, dash = [], cap = "butt" } = LINKS[kind];
    const { context } = this;
    const crowd = Math.max(1, Math.sqrt(segments.length / 100));
    context.save();
    Object.assign(context, { lineCap: cap, globalAlpha: Math.max(0.04, 1 / crowd) });
    context.setLineDash(dash);
    for (const [[x0, y0], [x1, y1]] of segments) {
      this.paint((path) => {
        const angle = Math.atan2(y1 - y0, x1 - x0);
        const back = (x, y, length, turn) => [x - length * Math.cos(angle + turn), y - length * Math.sin(angle + turn)];
        const tip = back(x1, y1, arrowGap ?? 0, 0);
        path.moveTo(x0, y0);
        path.lineTo(...tip);
        if (arrowGap === null) return;
        path.moveTo(...back(...tip, arrowGap - 1, 0.4));
        path.lineTo(...tip);
        path.lineTo(...back(...tip, arrowGap - 1, -0.4));
      }, null, colour, Math.max(Math.min(width, 1), width / crowd));
    }
    context.restore();
  }

  // One shape for all the points, so that it is no darker where they overlap.
  halo(points, radius) {
    this.context.globalAlpha = 0.25;
    this.paint((path) => points.forEach(([x, y]) => {
      path.moveTo(x + radius, y);
      path.arc(x, y, radius, 0, 2 * Math.PI);
    }), "choke");
    this.context.globalAlpha = 1;
  }
}

// Lists the symbols that these nodes and kinds of link have, and no others.
function drawLegend(list, nodes, linkKinds, doneWords, areTiny) {
  const entry = (words, draw) => {
    const canvas = element("canvas");
    list.append(element("li", canvas, ...[words].flat()));
    return () => draw(new Ink(canvas).at([12, 12]));
  };
  list.replaceChildren();
  const symbols = new Set(nodes.map((node) => node.symbol));
  const samples = [
    ...Object.entries(NODES).filter(([name]) => symbols.has(name)).map(([name, { words, draw }]) =>
      entry((name === "done" && doneWords) || words, (ink) => {
        const isSpeck = areTiny && ["waiting", "collecting"].includes(name);
        ink.context.transform(...(isSpeck ? [3, 0, 0, 3, -24, -24] : [1, 0, 0, 1, 0, 0]));
        draw(ink, isSpeck ? 1.5 : 6, {});
      })),
    ...Object.entries(RINGS).filter(([name, { words }]) => words && nodes.some((node) => node[name])).map(([, { words, draw }]) =>
      entry(words, (ink) => (draw ? draw(ink, 4) : ink.halo([[12, 12]], 10)))),
    ...linkKinds.map((kind) => entry(LINKS[kind].words, (ink) => ink.links(kind, [[[1, 12], [22, 12]]]))),
  ];
  samples.forEach((draw) => draw());
}
