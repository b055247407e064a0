// Joins the slider, the picture and the panel.

const view = {
  data: JSON.parse(byId("data").textContent),
  slot: 0,
  chosen: null,
  points: [],
  timer: null,

  show(slot = this.slot) {
    const { data, chosen } = this;
    const state = stateAt(data, (this.slot = slot));
    Object.assign(byId("slot"), { max: data.slots, value: slot });
    byId("clock").value = `slot ${slot} of ${data.slots}: ${state.done}`;
    if (chosen !== null) state.nodes[chosen].chosen = true;
    const marked = state.links.map((link) =>
      !["cut", "choke"].includes(link.kind) && [link.from, link.to].includes(chosen) ? { ...link, kind: "chosen" } : link);
    this.points = drawNetwork(byId("swarm"), data, state.nodes, [...marked, ...state.advised]);
    showNode(data, state, chosen);
    showEvents(data, slot);
    if (data.live) offerLinks(data, state, chosen);
  },

  choose(node) {
    this.chosen = node;
    byId("chooser").value = node ?? "";
    this.show();
  },

  play(on) {
    clearInterval(this.timer);
    byId("play").textContent = on ? "Pause" : "Play";
    const stride = Math.ceil(this.data.slots / 200);
    const step = () =>
      this.slot < this.data.slots ? this.show(Math.min(this.slot + stride, this.data.slots)) : this.play(false);
    this.timer = on ? setInterval(step, 120) : null;
    if (on && this.slot >= this.data.slots) this.show(0);
  },
};

function drawSwarmLegend(data) {
  drawLegend(byId("legend"), {
    source: { source: true },
    "share held": { fill: 65 },
    polluted: { polluted: 1 },
    "true attacker": { attacker: true },
    suspect: { suspect: true },
    "down or evicted": { away: true },
    "new link": "new",
    "cut link": "cut",
    ...(data.bottlenecks.length && { "behind a bottleneck": { behind: 1 }, "link that feeds it": "choke" }),
    ...(data.bottlenecks.some(({ remedy }) => remedy.length) && { "suggested link": "advised" }),
  });
}

function drawAll() {
  const { data } = view;
  drawSwarmLegend(data);
  view.show();
  if (!byId("inferred")) return;
  const nodes = data.names.map((_, index) => ({ fill: 0, source: index === data.source }));
  const links = data.traffic.map(([from, to, , , kind]) => ({ from, to, kind }));
  const count = (kind) => links.filter((link) => link.kind === kind).length;
  drawNetwork(byId("inferred"), data, nodes, links);
  drawLegend(byId("grades"), {
    [`named rightly: ${count("right")}`]: "right",
    [`left open: ${count("ambiguous")}`]: "ambiguous",
    [`wrong: ${count("wrong")}`]: "wrong",
  });
}

view.data.names.forEach((_, node) => byId("chooser").add(new Option(title(view.data, node), node)));
byId("chooser").onchange = ({ target }) => view.choose(target.value === "" ? null : Number(target.value));
byId("slot").oninput = ({ target }) => view.show(Number(target.value));
byId("play").onclick = () => view.play(view.timer === null);
byId("swarm").onclick = ({ offsetX, offsetY }) => {
  const distances = view.points.map(([x, y]) => Math.hypot(x - offsetX, y - offsetY));
  const nearest = distances.reduce((best, distance, node) => (distance < distances[best] ? node : best), 0);
  view.choose(distances[nearest] < 20 ? nearest : null);
};
window.onresize = matchMedia("(prefers-color-scheme: dark)").onchange = drawAll;

// A finished run opens at its first verdict, when there is the most to see.
const firstVerdict = view.data.events.find((event) => event.suspects.length);
view.slot = (!view.data.live && firstVerdict?.slot) || view.data.slots;
drawAll();
if (view.data.live) goLive(view);
