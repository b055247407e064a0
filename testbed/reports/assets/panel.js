// The text beside a run's picture.

const GRADES = { right: "correctly", ambiguous: "unresolved", wrong: "wrongly" };

function neighboursOf(state, node) {
  return state.links
    .filter(({ from, to, kind }) => kind !== "cut" && (from === node || to === node))
    .map(({ from, to }) => (from === node ? to : from));
}

const siteOf = (data, node) => data.layout.sites.find(([, peers]) => peers.includes(node))?.[0];

// At the end of a play, the peers that finished last or never.
function showSlowest(data, play, { nodes, slot }, choose) {
  if (data.live || slot < play.to) return byId("node").replaceChildren();
  const peers = [...nodes.keys()].filter((node) => !nodes[node].source && !nodes[node].attacker && !nodes[node].away);
  const finished = (node) => nodes[node].finished ?? play.to + 1;
  const rows = peers.sort((a, b) => finished(b) - finished(a)).slice(0, 5).map((node) => [
    button([title(data, node), siteOf(data, node)].filter(Boolean).join(", "), () => choose(node)),
    finished(node) > play.to ? "never" : timeOf(data, play, finished(node)),
  ]);
  byId("node").replaceChildren(...(rows.length ? [element("h3", "Last to finish"), table(["peer", "done at"], rows)] : []));
}

function showNode(data, play, state, node) {
  const now = state.nodes[node];
  const site = siteOf(data, node);
  const since = now.fill === 100 ? `, since ${timeOf(data, play, now.finished)}` : "";
  const share = play.began && now.fill % 100 ? "a part" : `${now.fill}%`;
  const facts = [
    site && `In ${site}.`,
    now.source && (data.stream ? "The publisher." : "The source."),
    !now.source && `Holds ${share} of the ${play.began ? "message" : data.stream ? "stream" : "file"}${since}.`,
    now.attacker && "It is an attacker.",
    now.polluted !== undefined && `Polluted since ${timeOf(data, play, now.polluted)}.`,
    now.suspect && "The controller suspects it.",
    ...data.bottlenecks.filter(({ behind }) => behind.includes(node)).map(({ text }) => text),
    now.away && `It is ${now.away}.`,
    `Neighbours: ${neighboursOf(state, node).map((other) => data.names[other]).join(", ") || "none"}.`,
  ];
  const parts = [element("h3", title(data, node)), element("p", facts.filter(Boolean).join(" "))];
  const findings = data.findings.filter(({ nodes, links }) => [...nodes, ...links.flat()].includes(node));
  if (findings.length) parts.push(element("h3", "Evidence"), ...findings.map(({ text }) => element("p", text)));
  const traffic = data.traffic.filter(([from, to]) => from === node || to === node);
  const graded = traffic.some(([, , , , grade]) => grade in GRADES);
  const rows = traffic.map(([from, to, useful, wasted, grade]) => [
    to === node ? `from ${data.names[from]}` : `to ${data.names[to]}`, useful, wasted, ...(graded ? [GRADES[grade] ?? ""] : []),
  ]);
  const header = ["link", "new", "wasted", ...(graded ? ["inferred"] : [])];
  if (rows.length) parts.push(element("h3", "Packets over the whole run"), table(header, rows));
  byId("node").replaceChildren(...parts);
}

// The latest first. Of several alarms in a row, only the earliest is spelt out.
function showEvents(data, play, slot) {
  const told = [];
  for (const event of data.events) {
    if (!event.text || event.slot < play.from || event.slot > slot) continue;
    if (event.kind === "alarm" && told.at(-1)?.kind === "alarm") told.at(-1).more++;
    else told.push({ ...event, more: 0 });
  }
  const items = told.slice(-40).reverse().map(({ slot: when, text, more }) =>
    element("li", element("span", timeOf(data, play, when)), text + (more ? ` (and ${count(more)} more)` : "")));
  byId("events").replaceChildren(...items);
  byId("happened").hidden = !items.length;
}
