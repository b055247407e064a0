"""Seeded scenarios with a planted cut or with none, and their true flows by networkx."""

import random
from dataclasses import dataclass, field

import networkx as nx

KINDS = ("one link", "slow links", "loss", "shared")
CLOCKS = ("slots", "free", "seconds")
PACKETS = 64
PAYLOAD = 1024
FRAME_BITS = 8 * (PAYLOAD + 2 * PACKETS + 20)
UNIT = 200  # packets a second on a link of rate 1
FAMILIES = (
    lambda size, degree, seed: nx.random_regular_graph(degree, size + size % 2, seed),
    lambda size, degree, seed: nx.connected_watts_strogatz_graph(size, degree, 0.3, seed=seed),
    lambda size, degree, seed: nx.barabasi_albert_graph(size, degree - 1, seed),
)


@dataclass
class Case:
    """`graph` has each link's `rate` and `loss`. Rates are in packets a slot, or in UNITs."""

    seed: int
    clock: str
    graph: nx.Graph
    behind: set = field(default_factory=set)
    shared: list = field(default_factory=list)  # links on one physical link
    capacity: float = 0.0  # of that

    def flow_into(self, group):
        """In the result's unit."""
        flows = nx.DiGraph()
        for u, v, link in self.graph.edges(data=True):
            rate = link["rate"] * (1 - link["loss"])
            if (u, v) in self.shared or (v, u) in self.shared:
                rate = self.capacity / len(self.shared)
            flows.add_edges_from([(u, v), (v, u)], capacity=round(rate * 10**6))
        flows.add_edges_from((name, "sink") for name in group)
        flow = nx.maximum_flow_value(flows, "0", "sink") / 10**6
        return flow * (UNIT if self.clock == "seconds" else 1)

    def source_rate(self):
        return self.flow_into(set(self.graph) - {"0"})

    def scenario(self, folder):
        """The tables, with their files written in `folder`."""
        draw, timed = random.Random(self.seed), self.clock == "seconds"
        links = list(self.graph.edges(data=True))
        path = folder / "overlay.csv"
        tables = {
            "seed": self.seed,
            "topology": {"graph": str(path), "source": "0"},
            "content": {"size": PACKETS * PAYLOAD, "packets": PACKETS, "packet_size": PAYLOAD},
        }
        if timed:
            rows = [
                f"{u},{v},{each['rate'] * UNIT * FRAME_BITS:.0f} bit,{draw.randint(2, 20)} ms,"
                f"{each['loss']}"
                for u, v, each in links
            ]
            path.write_text("\n".join(["source,target,bandwidth,latency,loss", *rows, ""]))
            return tables | {
                "network": {"tick": "2 ms", "model": "ideal"}
                | (self._underlay(folder) if self.shared else {})
            }
        rows = [f"{u},{v},{each['rate']}" for u, v, each in links]
        path.write_text("\n".join(["source,target,rate", *rows, ""]))
        tables["topology"]["rate_from"] = "rate"
        tables["protocol"] = {"clock": self.clock}
        tables["fault"] = [
            {"kind": "loss", "link": link, "rate": each["loss"]}
            for u, v, each in links
            for link in ([u, v], [v, u])
            if each["loss"]
        ]
        if self.shared:
            tables["physical"] = [{"links": self.shared, "capacity": self.capacity}]
        return tables

    def _underlay(self, folder):
        """Each side on a router of its own, with one cable between."""
        path, bits = folder / "underlay.csv", self.capacity * UNIT * FRAME_BITS
        path.write_text(f"source,target,bandwidth,latency\nnear,far,{bits:.0f} bit,10 ms\n")
        sides = {"near": set(self.graph) - self.behind, "far": self.behind}
        hosts = [{"at": at, "nodes": sorted(nodes)} for at, nodes in sides.items()]
        return {"underlay": str(path), "hosts": hosts}


def well_connected(seed, clock):
    """A third have loss on every link, and a third have links of unequal rates."""
    draw = random.Random(f"well {seed}")
    graph = _part(draw, draw.randint(15, 50), draw.randint(3, 6), 0)
    loss = draw.choice([0.05, 0.1, 0.2]) if seed % 9 // 3 == 1 else 0
    for _, _, link in graph.edges(data=True):
        link["loss"] = loss
        link["rate"] = draw.choice([0.5, 1, 1, 2]) if seed % 9 // 3 == 2 else 1
    return Case(seed, clock, graph)


def planted(seed, clock, kind):
    """The cut passes from a tenth to four tenths of what the source sends."""
    draw = random.Random(f"planted {seed}")
    degree = draw.randint(4, 6)
    near = _part(draw, draw.randint(12, 24), degree, 0)
    far = _part(draw, draw.randint(8, 24), degree, len(near))
    case = Case(seed, clock, nx.compose(near, far), set(far))
    rate = draw.uniform(0.1, 0.4) * near.degree("0")
    count = 1 if kind == "one link" else max(draw.randint(3, 10), int(rate) + 2)
    pairs = draw.sample([(u, v) for u in near if u != "0" for v in far], count)
    for u, v in pairs:
        each = round(min(1, rate / count), 4)
        link = {"rate": 1, "loss": round(1 - each, 4)} if kind == "loss" else {"loss": 0}
        case.graph.add_edge(u, v, **{"rate": 1 if kind == "shared" else each} | link)
    if kind == "shared":
        case.shared, case.capacity = pairs, round(rate, 4)
    return case


def _part(draw, size, degree, first):
    while True:
        graph = draw.choice(FAMILIES)(size, degree, draw.getrandbits(32))
        if nx.is_connected(graph):
            break
    order = list(graph)
    draw.shuffle(order)
    graph = nx.relabel_nodes(graph, {node: str(first + i) for i, node in enumerate(order)})
    nx.set_edge_attributes(graph, 1, "rate")
    nx.set_edge_attributes(graph, 0, "loss")
    return graph
