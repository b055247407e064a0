// What the swarm looked like in one slot, worked out from the run's data.

const pairKey = (a, b) => (a < b ? `${a} ${b}` : `${b} ${a}`);
const AWAY = { crash: "crashed", freeze: "frozen", lost: "lost", away: "away", evict: "evicted" };

function stateAt(data, slot) {
  const nodes = data.names.map(() => ({ fill: 0 }));
  nodes[data.source].source = true;
  for (const node of data.attackers) nodes[node].attacker = true;
  for (const [when, node, fill] of data.fills) if (when <= slot) nodes[node].fill = fill;
  for (const [node, from, to] of data.pollution) {
    if (from <= slot && (to === null || slot <= to)) nodes[node].polluted = from;
  }
  const links = new Map(data.links.map(([from, to]) => [pairKey(from, to), { from, to, kind: "link" }]));
  let suspects = [];
  for (const { slot: when, kind, nodes: named, suspects: found } of data.events) {
    if (when > slot) continue;
    const [from, to] = named;
    const link = links.get(pairKey(from, to));
    if (kind === "link") links.set(pairKey(from, to), { from, to, kind: "new" });
    else if ((kind === "cut" || kind === "severed") && link) link.kind = "cut";
    else if (kind === "unlink" && link?.kind !== "cut") links.delete(pairKey(from, to));
    else if (kind === "verdict") suspects = found;
    else if (kind in AWAY) for (const node of named) nodes[node].away = AWAY[kind];
    else if (kind === "recover" || kind === "back") for (const node of named) nodes[node].away = null;
  }
  for (const node of suspects.flat()) nodes[node].suspect = true;
  const advised = [];
  for (const { behind, links: feeding, remedy } of data.bottlenecks) {
    for (const node of behind) nodes[node].behind = (nodes[node].behind ?? 0) + 1;
    for (const [from, to] of feeding) {
      const link = links.get(pairKey(from, to));
      if (link && link.kind !== "cut") link.kind = "choke";
      if (feeding.length <= 4) nodes[from].atCut = nodes[to].atCut = true;
    }
    advised.push(...remedy.map(([from, to]) => ({ from, to, kind: "advised" })));
  }
  const peers = nodes.filter((node) => !node.source && !node.attacker);
  const done = `${peers.filter((node) => node.fill === 100).length} of ${peers.length} peers done`;
  return { slot, nodes, links: [...links.values()], advised, suspects, done };
}
