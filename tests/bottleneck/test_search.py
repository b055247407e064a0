"""The search's short cuts, against the plain definitions."""

import random
from types import SimpleNamespace

import networkx as nx
import numpy as np
import pytest

from controller.bottleneck.downstream import downstream
from controller.bottleneck.groups import _Search
from controller.bottleneck.observed import Growth


def test_downstream_are_the_late_peers_that_no_early_outsider_reaches():
    sizes = []
    for seed in range(200):
        draw, graph = random.Random(seed), nx.gnm_random_graph(12, 14, seed)
        graph = nx.relabel_nodes(graph, str)
        began = {name: draw.randrange(10) for name in graph}
        members = set(draw.sample(sorted(graph), 3))
        border = nx.node_boundary(graph, members)
        parts = nx.connected_components(graph.subgraph(graph.nodes - members))
        late = [part for part in parts if part & border and min(map(began.get, part)) > 2]
        seen = SimpleNamespace(
            began=began,
            children={name: set(graph[name]) for name in graph},
            senders_of={name: [[each] for each in graph[name]] for name in graph},
        )
        assert downstream(seen, members, border, 2) == set().union(*late)
        sizes += map(len, late)
    assert max(sizes) > 4


def test_a_port_is_inside_only_if_one_of_its_possible_senders_is():
    senders = {"a": [["in"], ["b", "c"]], "b": [["out"]], "c": [["out"]], "d": [["in", "out"]]}
    seen = SimpleNamespace(
        began=dict.fromkeys("abcd", 9) | {"in": 1, "out": 1},
        children={name: set() for name in senders},
        senders_of=senders,
    )
    assert downstream(seen, {"in"}, {"a", "d"}, 5) == {"d"}


@pytest.mark.parametrize(
    ("each_slot", "is_fast"),
    [([1] * 4 + [4] * 5, True), ([2, 3] * 5, False), ([1] * 12 + [4] * 5, False)],
    ids=["a slow start", "nearly choked throughout", "choked on the whole"],
)
def test_a_group_is_not_followed_if_only_its_start_was_slow(each_slot, is_fast):
    seen = SimpleNamespace(growth={}, ports=[], field=SimpleNamespace(dtype=np.uint8), n=32)
    stamps = np.arange(len(each_slot)).repeat(each_slot)
    assert _Search(seen, 4.5).is_fast(Growth(None, stamps, stamps)) is is_fast
