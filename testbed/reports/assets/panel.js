// The text beside the picture. Names go in as text nodes, never as markup.

const byId = (id) => document.getElementById(id);

function element(tag, ...children) {
  const made = document.createElement(tag);
  made.append(...children);
  return made;
}

function title(data, node) {
  const [name, label] = [data.names[node], data.labels[node]];
  return label && label !== name ? `${name} ${label}` : name;
}

function neighboursOf(state, node) {
  return state.links
    .filter(({ from, to, kind }) => kind !== "cut" && (from === node || to === node))
    .map(({ from, to }) => (from === node ? to : from));
}

function showNode(data, state, node) {
  if (node === null) return byId("node").replaceChildren();
  const now = state.nodes[node];
  const facts = [
    now.source ? "The source." : `Holds ${now.fill}% of the file.`,
    now.attacker && "In truth an attacker.",
    now.polluted && `Polluted since slot ${now.polluted}.`,
    now.suspect && "A suspect.",
    ...data.bottlenecks.filter(({ behind }) => behind.includes(node)).map(({ text }) => text),
    now.away && `It is ${now.away}.`,
    `Neighbours: ${neighboursOf(state, node).map((other) => data.names[other]).join(", ") || "none"}.`,
  ];
  const parts = [element("h3", title(data, node)), element("p", facts.filter(Boolean).join(" "))];
  const findings = data.findings.filter(({ nodes, links }) => [...nodes, ...links.flat()].includes(node));
  if (!data.live) {
    const texts = findings.length ? findings.map(({ text }) => text) : ["Nothing in the evidence involves it."];
    parts.push(element("h3", "Evidence"), ...texts.map((text) => element("p", text)));
  }
  const row = (tag, cells) => element("tr", ...cells.map((cell) => element(tag, String(cell))));
  const rows = data.traffic
    .filter(([from, to]) => from === node || to === node)
    .map(([from, to, useful, wasted, grade]) =>
      row("td", [to === node ? `from ${data.names[from]}` : `to ${data.names[to]}`, useful, wasted, grade]));
  if (rows.length) {
    const header = row("th", ["link", "useful", "wasted", "inferred"]);
    parts.push(element("h3", "Packets over the whole run"), element("table", header, ...rows));
  }
  byId("node").replaceChildren(...parts);
}

function showEvents(data, slot) {
  const told = data.events.filter((event) => event.text && event.slot <= slot).slice(-40).reverse();
  const items = told.map(({ slot: when, text }) => element("li", element("span", String(when)), text));
  byId("events").replaceChildren(...(items.length ? items : [element("li", "None.")]));
}
