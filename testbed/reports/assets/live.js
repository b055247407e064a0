// The live view: follows a run, and sends the buttons' requests with the token.

function goLive(view) {
  byId("actions").hidden = false;
  byId("token").value = decodeURIComponent(location.hash.slice(1));
  byId("token-row").hidden = Boolean(location.hash);
  history.replaceState(null, "", location.pathname);

  for (const action of ["crash", "attack", "cut"]) {
    byId(action).onclick = async () => {
      if (view.chosen === null) return byId("outcome").replaceChildren("Choose a node first.");
      const target = { node: view.data.names[view.chosen] };
      if (action === "cut") target.other = byId("other").value;
      const headers = { Authorization: `Bearer ${byId("token").value}` };
      const reply = await fetch(`v1/${action}`, { method: "POST", headers, body: JSON.stringify(target) });
      byId("outcome").textContent = reply.ok ? "Done, from the next slot." : (await reply.json()).error;
    };
  }

  async function follow() {
    const data = await fetch("v1/state").then((reply) => reply.json(), () => null);
    if (data === null) return byId("so-far").append(" The run is no longer served.");
    if (data.finished) return location.reload();
    const atEnd = view.slot >= view.play.to;
    Object.assign(view.data, data);
    view.show(atEnd ? view.play.to : view.slot);
    const { done, suspects } = atEnd ? view.state : stateAt(data, view.play, data.slots);
    const sets = suspects.map((nodes) => nodes.map((node) => title(data, node)).join(" or "));
    byId("so-far").textContent = `Running: ${done}. ${sets.length ? `Located: ${sets.join("; ")}.` : "Nobody is accused."} ${data.flow}`;
    setTimeout(follow, 250 + data.names.length / 2);
  }
  follow();
}

function offerLinks(data, state, node) {
  const names = node === null ? [] : neighboursOf(state, node).map((other) => data.names[other]);
  const offered = [...byId("other").options].map((option) => option.value);
  if (JSON.stringify(names) !== JSON.stringify(offered)) {
    byId("other").replaceChildren(...names.map((name) => new Option(name, name)));
  }
}
