"""Sections III-B and IV and appendix B, held against runs of the real protocol."""

from itertools import combinations, pairwise, permutations

import networkx as nx
import pytest

from controller.inference import infer
from subspan import theory
from subspan.coding import Subspace, get_field
from subspan.history import replay
from subspan.seeds import generator
from tests.inference.swarms import edge_list, grades, observed

FIELD = get_field(65536)
FORK = "S A, A B, A C"


class Run:
    """A run's true graph, and every node's subspace at every slot."""

    def __init__(self, graph, n=32, **keys):
        self.trace, self.truth = observed(graph, content__packets=n, **keys)
        self.n, self.source = n, self.trace.source
        self.graph = nx.DiGraph()
        for (node, port), sender in self.truth.items():
            sent = self.trace.histories[node].ports[port].sent
            self.graph.add_edge(sender, node, capacity=sent.count(sent[0]), first=sent[0])
        self.peers = sorted(self.trace.histories)
        self.growth = {
            v: replay(FIELD, n, node.ports.values()) for v, node in self.trace.histories.items()
        }
        self.cut = {v: nx.maximum_flow_value(self.graph, self.source, v) for v in self.peers}
        self.depth = nx.dag_longest_path_length(self.graph)

    def space(self, v, t):
        if v == self.source:
            return Subspace(FIELD, self.n).complement()
        return self.growth[v].space.prefix(self.growth[v].dim_before(t + 1))

    def joint(self, nodes, t):
        return sum((self.space(v, t) for v in nodes), Subspace(FIELD, self.n))

    def ancestors(self, v, level):
        nodes = {v}
        for _ in range(level):
            nodes = {parent for node in nodes for parent in self.graph.predecessors(node)}
        return nodes

    def window(self):
        return theory.query_window(self.n, self.depth, max(self.cut.values()))


@pytest.mark.parametrize("seed", range(4))
def test_theorem_2_lemma_4_and_corollary_3_each_node_gains_its_min_cut_in_time(seed):
    shape = Run("dag:14", n=64, seed=seed)
    n = theory.least_packets(shape.depth, max(shape.cut.values()))
    start = theory.steady_state_bound(shape.depth)
    run = Run("dag:14", n=n, seed=seed)
    assert all(run.space(v, start).dim < n for v in run.peers)
    run = Run("dag:14", n=n + 10 * max(shape.cut.values()), seed=seed)
    assert theory.rate_failure_bound(run.cut.values(), start, 10, FIELD.order) < 0.25
    for v in run.peers:
        dims = [run.space(v, t).dim for t in range(start - 1, start + 10)]
        assert all(after - before >= run.cut[v] for before, after in pairwise(dims))
        assert dims[-1] - dims[-2] == run.cut[v]


def test_lemma_4_is_tight_on_a_line():
    run = Run("line:6")
    assert run.growth["5"].arrived[0] == theory.steady_state_bound(5) == 9


def test_example_1_waiting_keeps_two_children_apart(tmp_path):
    run = Run(**edge_list(tmp_path, FORK))
    assert [[run.space(v, t).dim for v in "ABC"] for t in (1, 2, 3)] == [
        [1, 0, 0],
        [2, 0, 0],
        [3, 1, 1],
    ]
    assert run.space("B", 3) + run.space("C", 3) == run.space("A", 2)
    hasty = Run(**edge_list(tmp_path, FORK), protocol__wait="none")
    for t in range(2, 20):
        assert hasty.space("B", t) == hasty.space("C", t) == hasty.space("A", t - 1)


def test_example_2_children_faster_than_their_parent_cannot_be_told_apart(tmp_path):
    graph = edge_list(tmp_path, "S A, A B 2, A C 2, B D")
    run = Run(**graph, topology__allocate=False)
    for t in range(3, 20):
        assert run.space("B", t) == run.space("C", t) == run.space("A", t - 1)
    for method in "tree", "gen", "views":
        (tie,) = infer(run.trace, method).ambiguous
        assert (tie.node, tie.candidates) == ("D", ["B", "C"])
    assert not infer(Run(**graph).trace, "tree").ambiguous


@pytest.mark.parametrize("rate", [1, 2])
def test_theorem_3_in_a_tree_only_ancestors_hold_a_node_s_subspace(rate):
    run = Run("tree:16", n=48, topology__rate=rate)
    assert len(run.window()) > 3
    for t in run.window()[::3]:
        for u, v in permutations(run.peers, 2):
            assert (run.space(u, t) <= run.space(v, t)) == nx.has_path(run.graph, v, u)


@pytest.mark.parametrize("seed", range(4))
def test_theorem_4_gen_is_exact_for_senders_whose_subspace_is_their_own(seed):
    run = Run("dag:20", n=96, seed=seed)
    inference = infer(run.trace, "gen")
    t = inference.slots[0]
    assert not grades(inference, run.truth)["wrong"]
    for each in inference.ambiguous:
        assert all(run.space(u, t) == run.space(v, t) for u, v in combinations(each.candidates, 2))
    if len({run.space(v, t).to_bytes() for v in run.graph}) == len(run.graph):
        assert (inference.slots, inference.ambiguous) == ([t], [])


def test_lemmas_6_and_7_and_corollary_5_equal_nodes_drain_the_same_ancestors(tmp_path):
    twins = "S A, A B, A C, A D, A E, B U, C U, D V, E V, U X, V X"
    run = Run(**edge_list(tmp_path, twins))
    for t in run.window():
        equal = [
            (u, v) for u, v in combinations(run.peers, 2) if run.space(u, t) == run.space(v, t)
        ]
        assert equal == [("U", "V")]
        for level in 1, 2:
            above = [run.joint(run.ancestors(v, level), t - level) for v in "UV"]
            assert above == [run.space("U", t)] * 2
    assert run.ancestors("U", 1) != run.ancestors("V", 1)
    assert run.ancestors("U", 2) == run.ancestors("V", 2)


@pytest.mark.parametrize(
    ("feed", "separated"), [("S A, S B", True), ("S R, R A, R B", False)], ids=["met", "broken"]
)
def test_theorem_5_twins_differ_if_they_take_no_more_than_their_parents_get(
    tmp_path, feed, separated
):
    run = Run(**edge_list(tmp_path, f"{feed}, A U, B U, A V, B V"), n=48)
    assert {run.space("U", t) != run.space("V", t) for t in run.window()[3:]} == {separated}


@pytest.mark.parametrize("wait", ["min-cut", "none"])
def test_appendix_b_s_transfer_matrix_has_the_dimensions_of_a_real_run(tmp_path, wait):
    butterfly = "S A, S B, A C, B C, C D, A R, D R, B T, D T"
    run = Run(**edge_list(tmp_path, butterfly), n=24, protocol__wait=wait)
    edges = list(run.graph.edges)
    waiting = {tail: first - 1 for tail, _, first in run.graph.edges(data="first")}
    rows = theory.transfer_matrices(FIELD, 24, edges, "S", waiting, 12, generator(1))
    for t in range(1, 13):
        for nodes in (*combinations(run.peers, 1), *combinations(run.peers, 2)):
            into = [index for index, (_, head) in enumerate(edges) if head in nodes]
            model = Subspace(FIELD, 24, rows[:t, into].reshape(-1, 24))
            assert model.dim == run.joint(nodes, t).dim
    assert Subspace(FIELD, 24, rows[-1, [edges.index((u, "R")) for u in "AD"]]).dim == 2
