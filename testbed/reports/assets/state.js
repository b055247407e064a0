// What the swarm looked like in one slot of a play (the whole run, or one message), from the run's data.

const AWAY = { crash: "crashed", freeze: "frozen", lost: "lost", away: "away", evict: "evicted" };

function stateAt(data, play, slot) {
  const nodes = data.names.map(() => ({ fill: 0 }));
  if (play.publisher !== null) nodes[play.publisher].source = true;
  for (const node of data.attackers) nodes[node].attacker = true;
  for (const [when, node, fill] of play.fills ?? fillsOf(play)) {
    if (when <= slot) nodes[node].fill = fill;
    if (fill === 100) nodes[node].finished = when;
  }
  const [first, end] = play.generations;
  for (const [node, generation, from, to] of data.pollution) {
    if (first <= generation && generation < end && from <= slot && (to === null || slot <= to)) nodes[node].polluted = from;
  }
  const { links, suspects } = applyEvents(data, slot, nodes);
  for (const node of suspects.flat()) nodes[node].suspect = nodes[node].away !== "evicted";
  const advised = markBottlenecks(data, nodes, links);

  const peers = nodes.filter((node) => !node.source && !node.attacker);
  const finishes = peers.flatMap((node) => node.finished ?? []).sort((a, b) => a - b);
  // By order and not by time, so that a few late peers do not take up the whole scale of colours.
  const order = new Map(finishes.map((when, index) => [when, index]));
  const [least, most] = [order.get(finishes[0]), finishes.length - 1];
  for (const node of nodes) {
    node.symbol = symbolOf(data, node);
    node.lateness = (order.get(node.finished) - least) / (most - least) || 0;
    if (NODES[node.symbol].stands) node.note = { wronged: "evicted", evicted: "evicted" }[node.symbol] ?? NODES[node.symbol].words;
  }
  const up = peers.filter((node) => !node.away);
  const down = up.length < peers.length ? `, ${count(peers.length - up.length)} down` : "";
  const done = `${count(up.filter((node) => node.fill === 100).length)} of ${count(up.length)} peers done${down}`;
  return { slot, nodes, links: [...links.values()], advised, suspects, finishes, peers: peers.length, done };
}

// Of a message, the run keeps only when each peer got its first packet and when it had all.
function fillsOf({ from, began, finished }) {
  const steps = (slots, fill) => slots.flatMap((after, node) => (after ? [[from + after, node, fill]] : []));
  return [...steps(began, 50), ...steps(finished, 100)];
}

function symbolOf(data, { source, attacker, away, polluted, fill }) {
  if (attacker) return away === "evicted" ? "evicted" : "attacker";
  if (away) return away === "evicted" ? "wronged" : "down";
  if (source) return data.stream ? "publisher" : "source";
  if (polluted !== undefined) return "polluted";
  return fill === 100 ? "done" : fill ? "collecting" : "waiting";
}

const pairKey = (data, a, b) => Math.min(a, b) * data.names.length + Math.max(a, b);

function applyEvents(data, slot, nodes) {
  const links = new Map();
  for (const [from, to] of data.links) links.set(pairKey(data, from, to), { from, to, kind: "link" });
  const removed = [];
  let suspects = [];
  for (const { slot: when, kind, nodes: named, suspects: found } of data.events) {
    const [from, to] = named;
    if (when > slot) {
      if (kind === "attack") nodes[from].attacker = false;
      continue;
    }
    const key = pairKey(data, from, to);
    const link = links.get(key);
    if (kind === "link") links.set(key, { from, to, kind: when ? "new" : "link" });
    else if ((kind === "cut" || kind === "severed") && link) link.kind = "cut";
    else if (kind === "unlink" && link && link.kind !== "cut") links.delete(key) && removed.push(link);
    else if (kind === "verdict") suspects = found;
    else if (kind in AWAY) for (const node of named) nodes[node].away = AWAY[kind];
    else if (kind === "recover" || kind === "back") for (const node of named) nodes[node].away = null;
  }
  // Where the evicted were linked is worth seeing, unless they are many.
  const lost = removed.filter(({ from, to }) => nodes[from].away === "evicted" || nodes[to].away === "evicted");
  for (const { from, to } of lost.length <= 20 ? lost : []) {
    if (!links.has(pairKey(data, from, to))) links.set(pairKey(data, from, to), { from, to, kind: "cut" });
  }
  return { links, suspects };
}

// Returns the links that would help.
function markBottlenecks(data, nodes, links) {
  return data.bottlenecks.flatMap(({ behind, links: feeding, remedy }) => {
    for (const node of behind) nodes[node].behind = (nodes[node].behind ?? 0) + 1;
    for (const [from, to] of feeding) {
      const link = links.get(pairKey(data, from, to));
      if (link && link.kind !== "cut") link.kind = "choke";
      if (feeding.length <= 4) nodes[from].atCut = nodes[to].atCut = true;
    }
    return remedy.map(([from, to]) => ({ from, to, kind: "advised" }));
  });
}

// The slots worth jumping to, in order, each with its name.
function momentsOf(data, play, { finishes, peers }) {
  const first = (wanted) => data.events.find((event) => play.from <= event.slot && event.slot <= play.to && wanted(event))?.slot;
  const [evicted, named] = [first(({ kind }) => kind === "evict"), first(({ suspects }) => suspects.length)];
  const moments = [
    ["Start", play.from],
    ["First fault", first(({ kind }) => ["fault", "crash", "freeze", "lost"].includes(kind))],
    ["First alarm", first(({ kind }) => kind === "alarm")],
    evicted === undefined ? ["First suspect", named] : ["First eviction", evicted],
    ["Half done", finishes[Math.ceil(peers / 2) - 1]],
    ["End", play.to],
  ];
  return moments.filter(([, slot]) => slot !== undefined).sort((a, b) => a[1] - b[1]);
}
