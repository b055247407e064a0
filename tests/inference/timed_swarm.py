"""A coded swarm in continuous time, which shares nothing with our peers but the field arithmetic.

It stands for other people's systems: links have latency, clocks disagree, and coders take
shortcuts. It writes what its nodes would log, and keeps the truth apart.
"""

import heapq
import random
from collections import Counter
from dataclasses import dataclass
from itertools import count

import msgspec
import networkx as nx
import numpy as np

from controller.inference.polynomial import rename_back, root_of
from subspan.coding import Subspace, get_field

GRAPHS = {
    "regular": lambda size, degree, seed: nx.random_regular_graph(degree, size, seed),
    "small world": lambda size, degree, seed: nx.connected_watts_strogatz_graph(
        size, degree, 0.2, seed=seed
    ),
    "scale-free": lambda size, degree, seed: nx.barabasi_albert_graph(size, degree // 2, seed),
    "tree": lambda size, degree, seed: nx.random_labeled_tree(size, seed=seed),
    "one-way": lambda size, degree, seed: nx.DiGraph(
        [(u, (u + 1) % size) for u in range(size)]
        + list(nx.gnm_random_graph(size, size * (degree - 2), seed, directed=True).edges)
    ),
}
CODERS = (
    "dense",  # every packet that the node kept, with uniform coefficients
    "systematic",  # the source sends the originals first, and relays pass those on uncoded
    "sparse",  # two to four of the packets kept
    "sparse of all",  # the same, of every packet received, useful or not
    "sparse rows",  # the same, of the rows of the decoder's reduced matrix
    "window",  # the last four packets received
    "forward",  # half of the time, a packet just as it came
    "broadcast",  # one packet for all neighbours
    "split horizon",  # nothing that came from the receiver
)


@dataclass(frozen=True)
class Swarm:
    seed: int = 1
    graph: str = "regular"
    size: int = 40
    degree: int = 4
    packets: int = 32
    field: int = 256
    polynomial: int | None = None
    messages: int = 1
    gossip: bool = False  # send on each useful arrival, and not every 15 to 25 ms
    coder: str = "dense"
    coder_share: float = 1.0  # of the nodes; the others are dense
    skew: float = 0.001
    loss: float = 0.0
    jitter: float = 0.0
    duplicates: float = 0.0
    zeros: float = 0.0
    missing: int = 0

    def run(self):
        return _Run(self)


class _Buffer:
    def __init__(self, field, n):
        self.space, self.kept, self.senders, self.heard = Subspace(field, n), [], [], []
        self.sent = Counter()


class _Run:
    """`header` and `records` are the log. `truth` has the sender and latency of each port."""

    def __init__(self, swarm):
        self._swarm, self._field = swarm, get_field(swarm.field)
        self._random, self._rng = random.Random(swarm.seed), np.random.default_rng(swarm.seed)
        draw = self._random
        graph = GRAPHS[swarm.graph](swarm.size, swarm.degree, swarm.seed)
        names = [f"n{number}" for number in draw.sample(range(10 * swarm.size), swarm.size)]
        self._graph = nx.relabel_nodes(graph.to_directed(), dict(enumerate(names)))
        self.truth, self._links = {}, {}
        for name in names:
            parents = list(self._graph.pred[name])
            for parent, port in zip(parents, draw.sample(range(1000), len(parents)), strict=True):
                back = self._links.get((name, parent))
                latency = back[1] if back else draw.uniform(0.002, 0.08)
                self._links[parent, name], self.truth[name, port] = (
                    (port, latency),
                    (parent, latency),
                )
        self._offsets = {name: draw.uniform(-swarm.skew, swarm.skew) for name in names}
        self._coders = {
            name: swarm.coder if draw.random() < swarm.coder_share else "dense" for name in names
        }
        sources = draw.sample(names, swarm.messages)
        self._hidden = draw.sample([n for n in names if n not in sources], swarm.missing)
        self.header = {"format": 2, "field": swarm.field, "packets": swarm.packets}
        self.header |= {"skew": swarm.skew, "source": dict(enumerate(sources))}
        self.header |= {"missing": self._hidden} if self._hidden else {}
        self.header |= {"polynomial": swarm.polynomial} if swarm.polynomial else {}
        self.records = []
        for generation, source in enumerate(sources):
            self._spread(generation, source)
        heard = {(record["node"], record["port"]) for record in self.records}
        self.truth = {port: link for port, link in self.truth.items() if port in heard}
        if self.records and swarm.polynomial:
            vectors = np.array([record["vector"] for record in self.records])
            written = rename_back(self._field, vectors, root_of(swarm.polynomial, swarm.field))
            for record, vector in zip(self.records, written, strict=True):
                record["vector"] = vector

    def write(self, path, **header):
        encoder = msgspec.json.Encoder(enc_hook=np.ndarray.tolist)
        path.write_bytes(encoder.encode_lines([self.header | header, *self.records]))
        return path

    def write_slots(self, path, slot):
        """As format 1, with slots of so many seconds."""
        records = [record | {"slot": int(record["time"] / slot)} for record in self.records]
        header = self.header | {"format": 1, "source": self.header["source"][0]}
        encoder = msgspec.json.Encoder(enc_hook=np.ndarray.tolist)
        path.write_bytes(encoder.encode_lines([header, *records]))
        return path

    def grades(self, inference):
        """A link is wrong if its candidates, one or many, lack the sender."""
        grades = Counter()
        for each in inference.answers:
            sender, latency = self.truth[each.node, each.port]
            lacks = each.candidates and sender not in each.candidates and not each.more
            grades["wrong" if lacks else "right" if each.sure else "open"] += 1
            grades["bound"] += each.error_bound if each.candidates else 0
            if each.latency is not None:
                grades["timed"] += 1
                grades["within 3 ms"] += abs(each.latency - latency) <= 0.003
        return grades

    def _spread(self, generation, source):
        swarm, n = self._swarm, self._swarm.packets
        self._buffers = {name: _Buffer(self._field, n) for name in self._graph}
        self._events, self._order = [], count()
        origin = self._buffers[source]
        origin.kept = origin.heard = list(np.eye(n, dtype=self._field.dtype))
        origin.senders = [None] * n
        origin.space.extend(origin.kept)
        self._at(1 + 0.3 * generation, source)
        while self._events:
            now, _, name, sender, vector = heapq.heappop(self._events)
            buffer = self._buffers[name]
            if sender is None:
                if self._send(now, name):
                    self._at(now + self._random.uniform(0.015, 0.025), name)
                continue
            if name not in self._hidden:
                port, time = self._links[sender, name][0], round(now + self._offsets[name], 6)
                record = {"node": name, "port": port, "generation": generation, "time": time}
                self.records.append(record | {"vector": vector})
            if name != source and vector.any():
                buffer.heard.append(vector)
            if buffer.space.add(vector):
                buffer.kept.append(vector)
                buffer.senders.append(sender)
                if swarm.gossip:
                    self._send(now, name)
                elif len(buffer.kept) == 1:
                    self._at(now + self._random.uniform(0, 0.02), name)

    def _at(self, time, name, sender=None, vector=None):
        heapq.heappush(self._events, (time, next(self._order), name, sender, vector))

    def _send(self, now, name):
        """One packet to each neighbour that cannot decode yet. Says whether there was any."""
        swarm, draw, buffer, vector = self._swarm, self._random, self._buffers[name], None
        children = [
            child
            for child in self._graph[name]
            if self._buffers[child].space.dim < swarm.packets
            and buffer.sent[child] < 3 * swarm.packets
        ]
        for child in children:
            if vector is None or self._coders[name] != "broadcast":
                vector = self._code(buffer, self._coders[name], child)
            buffer.sent[child] += 1
            packet = vector * 0 if draw.random() < swarm.zeros else vector
            for _ in range(
                (draw.random() >= swarm.loss) * (1 + (draw.random() < swarm.duplicates))
            ):
                delay = self._links[name, child][1] + draw.uniform(0, swarm.jitter)
                self._at(now + delay, child, name, packet)
        return bool(children)

    def _code(self, buffer, coder, child):
        draw, rows, sent = self._random, buffer.kept, buffer.sent[child]
        if coder == "systematic" and sent < len(rows) and np.count_nonzero(rows[sent]) == 1:
            return rows[sent]
        if coder == "forward" and draw.random() < 0.5:
            return buffer.heard[-1] if buffer.senders[0] else draw.choice(rows)
        if coder.startswith("sparse"):
            rows = buffer.heard if coder == "sparse of all" else rows
            rows = list(buffer.space.reduced()) if coder == "sparse rows" else rows
            rows = draw.sample(rows, min(len(rows), draw.randint(2, 4)))
        elif coder == "window" and buffer.senders[0]:
            rows = buffer.heard[-4:]
        elif coder == "split horizon":
            rows = [
                row for row, sender in zip(rows, buffer.senders, strict=True) if sender != child
            ]
        else:
            return np.frombuffer(buffer.space.draw(self._rng), self._field.dtype)
        rows = np.array(rows, self._field.dtype).reshape(-1, self._swarm.packets)
        return self._field.matmul(self._field.random(self._rng, (1, len(rows))), rows)[0]
