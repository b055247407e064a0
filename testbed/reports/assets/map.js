// The page of `subspan infer`: the inferred links, and those of the chosen node in a table.

const data = JSON.parse(byId("data").textContent);
const picture = new Picture(byId("graph"), data, showMap);

function showMap(chosen) {
  byId("chooser").value = chosen ?? "";
  const nodes = data.names.map((_, index) => ({ symbol: "node", chosen: index === chosen }));
  for (const node of data.sources) nodes[node].symbol = "source";
  for (const node of data.unsure) nodes[node].unsure = true;
  for (const node of data.behind) nodes[node].behind = (nodes[node].behind ?? 0) + 1;
  const isOwn = ([from, to]) => from === chosen || to === chosen;
  picture.show(nodes, data.links.map((link) => {
    const [from, to, kind, latency] = link;
    const note = chosen === null || isOwn(link) ? latency : "";
    return { from, to, note, kind: kind === "named" && isOwn(link) ? "chosen" : kind };
  }));
  const timed = data.links.some(([, , , latency]) => latency);
  const rows = data.links.filter(isOwn).map(([from, to, , latency]) =>
    [to === chosen ? `from ${data.names[from]}` : `to ${data.names[to]}`, ...(timed ? [latency] : [])]);
  const header = ["link", ...(timed ? ["latency (ms)"] : [])];
  byId("node").replaceChildren(...(chosen === null ? [] : [element("h3", title(data, chosen)), table(header, rows)]));
}

offerNodes(data, showMap);
showMap(null);
