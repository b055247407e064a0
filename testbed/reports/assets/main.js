// Joins a run's slider, picture and panel.

const view = {
  data: JSON.parse(byId("data").textContent),
  playing: 0,
  slot: 0,
  chosen: null,
  timer: null,

  get play() {
    return this.data.plays[this.playing];
  },

  show(slot = this.slot) {
    const { data, play, chosen } = this;
    const state = (this.state = stateAt(data, play, (this.slot = slot)));
    Object.assign(byId("slot"), { min: play.from, max: play.to, value: slot });
    const [now, end] = [slot, play.to].map((each) => timeOf(data, play, each));
    byId("clock").value = `${now} of ${end.replace("slot ", "")}: ${state.done}`;
    if (chosen !== null) state.nodes[chosen].chosen = true;
    const marked = state.links.map((link) =>
      (link.from === chosen || link.to === chosen) && !["cut", "choke"].includes(link.kind) ? { ...link, kind: "chosen" } : link);
    this.picture.show(state.nodes, marked.concat(state.advised), doneWords(data, play, state.finishes));
    if (chosen === null) showSlowest(data, play, state, (node) => this.choose(node));
    else showNode(data, play, state, chosen);
    showEvents(data, play, slot);
    for (const each of byId("moments").children) each.ariaPressed = String(Number(each.value) === slot);
    if (data.live) offerLinks(data, state, chosen);
  },

  // A play opens at its end, where the picture shows when each peer finished.
  open(playing) {
    byId("message").value = this.playing = playing;
    const { data, play } = this;
    const moments = data.live ? [] : momentsOf(data, play, stateAt(data, play, play.to));
    byId("moments").replaceChildren(...moments.map(([name, value]) =>
      Object.assign(button(name, () => this.stopAt(value)), { value })));
    this.stopAt(play.to);
  },

  stopAt(slot) {
    this.run(false);
    this.show(slot);
  },

  choose(node) {
    this.chosen = node;
    byId("chooser").value = node ?? "";
    this.show();
  },

  run(on) {
    clearInterval(this.timer);
    byId("play").textContent = on ? "Pause" : "Play";
    const stride = Math.ceil((this.play.to - this.play.from) / 100);
    const step = () => (this.slot < this.play.to ? this.show(Math.min(this.slot + stride, this.play.to)) : this.run(false));
    this.timer = on ? setInterval(step, 100) : null;
    if (on && this.slot >= this.play.to) this.show(this.play.from);
  },
};

// The legend's scale of colours, from the first peer to finish to the last.
function doneWords(data, play, finishes) {
  if (!finishes.length || finishes[0] === finishes.at(-1)) return null;
  const [first, middle, last] = [0, (finishes.length - 1) >> 1, -1].map((at) => timeOf(data, play, finishes.at(at)));
  const shades = () => Object.assign(element("span"), { className: "shades" });
  return [`done at ${first}`, shades(), middle.replace("slot ", ""), shades(), last.replace("slot ", "")];
}

function offerMessages(data) {
  const options = data.plays.map(({ publisher }, number) =>
    new Option(number ? `message ${number}, from ${title(data, publisher)}` : "the whole stream", number));
  byId("message").append(...options);
  byId("message").hidden = options.length === 1;
  byId("message").onchange = ({ target }) => view.open(Number(target.value));
}

view.picture = new Picture(byId("swarm"), view.data, (node) => view.choose(node));
offerNodes(view.data, (node) => view.choose(node));
byId("slot").oninput = ({ target }) => view.stopAt(Number(target.value));
byId("play").onclick = () => view.run(view.timer === null);
offerMessages(view.data);
view.open(view.data.plays.length > 1 ? 1 : 0);
if (view.data.live) goLive(view);

if (byId("inferred")) {
  const { data } = view;
  const nodes = data.names.map((_, index) => ({ symbol: index === data.plays[0].publisher ? "source" : "node" }));
  const links = data.traffic.filter(([, , , , grade]) => grade in GRADES).map(([from, to, , , kind]) => ({ from, to, kind }));
  new Picture(byId("inferred"), data).show(nodes, links);
}
