// A network on a canvas, with its legend. It can be zoomed and dragged.

const MOST_LINKS = 400; // of one kind, unless the reader asks for all
const MOST_NAMED = 80; // nodes in view
const MOST_REGIONS = 12; // sites that are named even where a name hides peers
const MOST_STANDING = 24;
const MOST_ZOOM = 32;

class Picture {
  // `choose` is called with the node that was clicked, or with null.
  constructor(canvas, data, choose = () => {}) {
    Object.assign(this, { canvas, data, zoom: 1, middle: [0.5, 0.5], land: landOf(data.layout.land) });
    this.zoomOut = button("−", () => this.zoomBy(1 / 2));
    const zoomIn = button("+", () => this.zoomBy(2));
    [zoomIn.ariaLabel, this.zoomOut.ariaLabel] = ["Zoom in", "Zoom out"];
    this.allLinks = Object.assign(element("input"), { type: "checkbox", onchange: () => this.draw() });
    this.offer = element("label", this.allLinks, element("span"));
    this.legend = Object.assign(element("ul"), { className: "legend" });
    canvas.after(
      Object.assign(element("div", zoomIn, this.zoomOut), { className: "zoom" }),
      this.legend,
      Object.assign(element("p", this.offer, data.layout.caption), { className: "caption" }),
    );
    this.followPointer(choose);
    addEventListener("resize", () => this.draw());
    matchMedia("(prefers-color-scheme: dark)").addEventListener("change", () => this.draw());
  }

  followPointer(choose) {
    const { canvas } = this;
    let last, dragged;
    canvas.onpointerdown = (event) => ([last, dragged] = [event, 0]);
    canvas.onpointermove = (event) => {
      if (!event.buttons || !last || this.zoom === 1) return;
      const [dx, dy] = [event.clientX - last.clientX, event.clientY - last.clientY];
      [last, dragged] = [event, dragged + Math.hypot(dx, dy)];
      this.middle = [this.middle[0] - dx / this.zoom / canvas.clientWidth, this.middle[1] - dy / this.zoom / canvas.clientHeight];
      this.draw();
    };
    canvas.onclick = ({ offsetX, offsetY }) => {
      if (dragged > 4) return;
      const distances = this.points.map(([x, y]) => Math.hypot(x - offsetX, y - offsetY));
      const nearest = distances.reduce((best, distance, node) => (distance < distances[best] ? node : best), 0);
      choose(distances[nearest] < 20 ? nearest : null);
    };
    canvas.ondblclick = ({ offsetX, offsetY }) => this.zoomBy(2, [offsetX, offsetY]);
  }

  // Towards a point on the screen: by default the chosen node, if there is one.
  zoomBy(factor, point = this.points[this.nodes.findIndex((node) => node.chosen)]) {
    const size = [this.canvas.clientWidth, this.canvas.clientHeight];
    if (point) this.middle = this.middle.map((at, axis) => at + (point[axis] / size[axis] - 0.5) / this.zoom);
    this.zoom = Math.max(1, Math.min(MOST_ZOOM, this.zoom * factor));
    this.draw();
  }

  // Nodes have a `symbol`, links `from`, `to` and `kind`, and either may have a `note` to write by it.
  show(nodes, links, doneWords) {
    Object.assign(this, { nodes, links, doneWords }).draw();
  }

  draw() {
    const { canvas, nodes, zoom } = this;
    if (!canvas.clientWidth) return;
    const [across, down] = extentOf(this.data.layout.places);
    const tallness = Math.max(0.5, Math.min(1.1, down / (across || 1) + 0.05));
    canvas.style.height = `${Math.round(Math.max(240, Math.min(560, canvas.clientWidth * tallness)))}px`;
    canvas.classList.toggle("zoomed", zoom > 1);
    this.zoomOut.disabled = zoom === 1;
    const ink = new Ink(canvas);
    this.place(ink);
    for (let level = 1; nodes.some((node) => node.behind >= level); level++) {
      ink.halo(this.points.filter((_, index) => nodes[index].behind >= level), 2 * this.radius);
    }
    const drawn = this.drawLinks(ink);
    const inView = [...nodes.keys()].filter((index) => {
      const [x, y] = this.points[index];
      return x > -9 && y > -9 && x < ink.width + 9 && y < ink.height + 9;
    });
    const stands = ({ symbol, suspect, chosen, atCut }) => NODES[symbol].stands || suspect || chosen || atCut;
    const standing = inView.filter((index) => stands(nodes[index]));
    // Of a crowd, only the source and the chosen node are large and named.
    const leads = ({ source, chosen }) => source || chosen;
    const named = standing.length <= MOST_STANDING ? standing : standing.filter((index) => leads(nodes[index]));
    const large = Math.max(this.radius, 6);
    const drawNode = (index, radius) => {
      const node = nodes[index];
      NODES[node.symbol].draw(ink.at(this.points[index]), radius, node);
      for (const ring in RINGS) if (node[ring]) RINGS[ring].draw?.(ink, radius);
    };
    for (const index of inView) if (!stands(nodes[index])) drawNode(index, this.radius);
    if (named !== standing) for (const index of standing) drawNode(index, Math.max(this.radius, 2.5));
    for (const index of named) drawNode(index, large);
    this.writeNames(ink, inView, named, large, [...drawn.values()].flat());
    drawLegend(this.legend, nodes, [...drawn.keys()], this.doneWords, this.radius < TINY);
  }

  // Works out `points` and `radius`, and draws the land.
  place(ink) {
    const { zoom, data: { layout } } = this;
    const size = [ink.width, ink.height];
    if (this.fitted?.key !== `${size} ${zoom}`) {
      const { radius, spacing, scale, offset } = fit(layout, ...size);
      this.radius = Math.min(Math.max(radius, 7), radius * zoom ** 0.6);
      this.spacing = (spacing * this.radius) / radius;
      const zoomed = scale.map((each) => each * zoom);
      this.fitted = { key: `${size} ${zoom}`, scale: zoomed, offset, points: pointsOf(layout.places, zoomed, this.radius, this.spacing) };
    }
    const { scale, offset, points } = this.fitted;
    this.middle = this.middle.map((at) => Math.max(0.5 / zoom, Math.min(1 - 0.5 / zoom, at)));
    const [left, top] = size.map((length, axis) => length / 2 + zoom * (offset[axis] - this.middle[axis] * length));
    this.points = points.map(([x, y]) => [x + left, y + top]);
    this.centre = (node) => [layout.places[node][0] * scale[0] + left, layout.places[node][1] * scale[1] + top];
    this.drawLand(ink, [scale[0], 0, 0, scale[1], left, top]);
  }

  // It takes longer than all else, so it is kept until the view changes.
  drawLand(ink, transform) {
    const key = `${transform} ${this.canvas.width} ${ink.colour("land")}`;
    if (this.ground?.key !== key) {
      const canvas = new OffscreenCanvas(this.canvas.width, this.canvas.height);
      const context = canvas.getContext("2d");
      context.fillStyle = ink.colour(this.data.layout.land.length ? "sea" : "land");
      context.fillRect(0, 0, canvas.width, canvas.height);
      context.setTransform(...transform.map((each) => each * window.devicePixelRatio));
      Object.assign(context, { fillStyle: ink.colour("land"), strokeStyle: ink.colour("coast"), lineWidth: 0.7 / transform[0] });
      context.fill(this.land, "evenodd");
      context.stroke(this.land);
      this.ground = { key, canvas };
    }
    ink.context.drawImage(this.ground.canvas, 0, 0, ink.width, ink.height);
  }

  // Returns the links that it drew, by kind.
  drawLinks(ink) {
    const byKind = new Map(Object.keys(LINKS).map((kind) => [kind, []]));
    for (const link of this.links) byKind.get(link.kind).push(link);
    let crowded = 0;
    for (const [kind, links] of byKind) {
      const tooMany = links.length > MOST_LINKS && !["wrong", "chosen"].includes(kind);
      crowded += tooMany ? links.length : 0;
      if (!links.length || (tooMany && !this.allLinks.checked)) byKind.delete(kind);
      else {
        const arrowGap = this.data.twoWay || tooMany ? null : this.radius + 2;
        ink.links(kind, links.map(({ from, to }) => [this.points[from], this.points[to]]), arrowGap);
      }
    }
    this.offer.hidden = !crowded;
    this.offer.lastChild.textContent = `Draw ${count(crowded)} more links`;
    return byKind;
  }

  writeNames(ink, inView, named, large, links) {
    const { data, nodes, points, radius } = this;
    const labels = (this.labels = new Labels(ink));
    const sites = data.layout.sites.filter(([, [first]]) => labels.isInside([...this.centre(first), 0, 0]));
    const reach = (peers) => radius + reachOf(peers.length - 1, this.spacing);
    const few = inView.length <= MOST_NAMED;
    labels.take([ink.width - 44, 0, 44, 78]); // the zoom buttons
    for (const index of inView) labels.keepClear(points[index], radius);
    for (const index of named) labels.keepClear(points[index], large);
    for (const index of named.toSorted((a, b) => !nodes[a].note - !nodes[b].note)) {
      const { note, chosen, suspect, unsure } = nodes[index];
      const text = [note, title(data, index).slice(0, 24)].filter(Boolean).join(": ");
      const gap = chosen || suspect || unsure ? 1.7 * large + 6 : 1.4 * large + 2;
      const bold = Boolean(note || chosen || suspect);
      labels.write(text, points[index], { gap, bold, insist: chosen || nodes[index].source || (bold && named.length <= ink.width / 80) });
    }
    for (const [name, peers] of sites.slice(0, 200)) {
      const style = sites.length <= MOST_REGIONS ? { insist: peers.length > 4, bold: peers.length > 4 } : { air: 26, colour: "faint" };
      labels.write(name.slice(0, 24), this.centre(peers[0]), { gap: reach(peers) + 4, ...style });
    }
    for (const index of few ? inView : []) {
      if (!named.includes(index)) labels.write(title(data, index).slice(0, 24), points[index], { gap: radius + (nodes[index].unsure ? 6 : 2) });
    }
    for (const { from, to, note } of links.filter((link) => link.note).slice(0, MOST_LINKS)) {
      const along = (share) => points[from].map((start, axis) => start + share * (points[to][axis] - start));
      [0.72, 0.62, 0.82].some((share) => labels.write(note, along(share), { air: 2, colour: "faint" }));
    }
  }
}
