"""Many views, on real runs."""

import math
from dataclasses import replace

import numpy as np
import pytest

from controller.inference import METHODS, NodeTrace, Trace, infer
from controller.inference.activity import alive_spans
from controller.inference.sieve import PrefixSieve, prefix_checks
from subspan.coding import Subspace, get_field
from subspan.history import Arrivals, runs
from subspan.seeds import generator
from tests.inference.swarms import edge_list, grades, observed, without
from tests.support import play

LOSS = {"kind": "loss", "rate": 0.1}


@pytest.mark.parametrize(
    ("graph", "keys"),
    [
        ("tree:30", {}),
        ("dag:30", {}),
        ("overlay:30", {}),
        ("overlay:30", {"fault": [LOSS]}),
        ("overlay:30", {"fault": [{"kind": "duplicate", "rate": 0.5}]}),
        ("overlay:30", {"fault": [{"kind": "delay", "slots": 1, "jitter": 3}]}),
        ("overlay:20", {"content__field": 256}),
        ("overlay:20", {"content__coding": "subspace"}),
        ("overlay:20", {"content__packet_size": 16}),
        ("zoo:Abilene", {"transport": "http"}),
    ],
)
def test_every_link_is_named(graph, keys):
    score = play(graph, **keys).result.inference
    assert score.right == score.links > 15
    assert 0 < score.error_bound <= 1e-3


@pytest.mark.parametrize(
    "keys",
    [
        {"protocol__wait": "none"},
        {"protocol__clock": "free"},
        {"rewiring__policy": "random", "rewiring__probability": 0.05},
        {"fault": [LOSS, {"kind": "churn", "rate": 0.3, "start": 4, "end": 20}]},
        {"fault": [{"kind": "crash", "node": "3", "start": 9}]},
        {"attacker": [{"node": "4", "start": 6}]},
        {"attacker": [{"node": "4", "start": 6, "pollutes": "vector"}]},
        {"attacker": [{"node": "4", "pollutes": "both"}], "defence__respond": "report"},
    ],
    ids=str,
)
@pytest.mark.sampled(2)
def test_no_method_is_wrong_in_a_troubled_swarm(keys):
    trace, truth = observed("overlay:24", **keys)
    found = {method: grades(infer(trace, method), truth) for method in METHODS}
    assert [each["wrong"] for each in found.values()] == [0, 0, 0]
    assert found["views"]["right"] > 0.4 * found["views"].total()


@pytest.mark.parametrize("graph", ["line:12", "dag:25", "zoo:Geant2012"])
def test_a_missing_sender_is_never_mistaken_for_its_parent(graph):
    trace, truth = observed(graph, fault=[LOSS])
    right = 0
    for seed in range(6):
        gone = generator(seed).choice(sorted(trace.histories), 3, replace=False).tolist()
        inference = infer(without(trace, gone))
        assert not grades(inference, truth)["wrong"]
        right += grades(inference, truth)["right"]
        for each in inference.answers:
            if truth[each.node, each.port] in gone:
                assert each.doubt == "missing"
                assert set(gone) <= set(each.candidates)
    assert right > 6 * len(truth) / 3


def test_a_sibling_that_holds_all_of_the_parent_does_not_stand_in_for_a_missing_sender(tmp_path):
    graph = edge_list(tmp_path, "S A, A B 2, A M, M U")
    trace, truth = observed(**graph, topology__allocate=False, protocol__wait="hold")
    assert grades(infer(trace), truth) == {"right": 4}
    assert infer(without(trace, ["M"])).answers[-1].candidates == ["B", "M"]


def test_a_node_left_out_of_a_trace_without_notice_leaves_its_links_unexplained():
    trace, _ = observed("line:6")
    inference = infer(without(trace, ["3"], declared=False))
    assert inference.edges == [["0", "1"], ["1", "2"], ["4", "5"]]
    assert [(each.node, each.candidates, each.doubt) for each in inference.ambiguous] == [
        ("4", [], "misfit")
    ]


def test_forged_coding_vectors_are_not_put_down_to_the_source():
    trace, _ = observed("line:4")
    ((port, arrivals),) = trace.histories["3"].ports.items()
    arrivals.vectors = get_field(trace.field).random(generator(1), arrivals.vectors.shape)
    (answer,) = infer(replace(trace, polluted={("3", port)})).ambiguous
    assert (answer.node, answer.candidates, answer.doubt) == ("3", [], "polluted")


def test_a_node_that_forgot_is_not_ruled_out_by_a_dimension_that_it_no_longer_has():
    field, n = get_field(65536), 8
    axes = np.eye(n, dtype=field.dtype)
    late = Subspace(field, n, axes[:2]).sample(generator(1), 2)
    nodes = {
        "A": NodeTrace({0: Arrivals([1] * 5, [1] * 5, axes[:5])}),
        "B": NodeTrace({0: Arrivals([1] * 3, [1] * 3, axes[:3])}),
        "U": NodeTrace({0: Arrivals([7, 8], [7, 8], late)}),
    }
    nodes["B"].ports[0].vectors = axes[[0, 1, 7]]
    trace = Trace(65536, n, "S", nodes)
    nodes["A"].forgot = ((4, 3),)
    assert infer(trace).answers[-1].candidates == ["A", "B"]


@pytest.mark.slow
def test_small_fields_are_unsure_and_err_no_more_than_they_say():
    wrong, promised, unsure = 0, 0.0, 0
    for seed in range(12):
        keys = {"content__field": 2, "content__packets": 6, "content__size": 8}
        trace, truth = observed("overlay:30", seed=seed, **keys)
        bold, careful = infer(trace, max_error=0.5), infer(trace)
        wrong += grades(bold, truth)["wrong"]
        promised += sum(each.error_bound for each in bold.answers if each.candidates)
        unsure += len(careful.ambiguous) - len(bold.ambiguous)
        assert not grades(careful, truth)["wrong"]
        assert all(each.error_bound <= 1e-3 for each in careful.answers if each.candidates)
    assert unsure > 100
    assert 10 < wrong <= promised + 3 * math.sqrt(promised)


def test_rates_and_outages_are_reported(tmp_path):
    outage = {"kind": "loss", "rate": 1.0, "link": ["A", "C"], "start": 8, "end": 16}
    trace, _ = observed(**edge_list(tmp_path, "S A 2, A B 0.5, A C"), fault=[outage])
    a, b, c = infer(trace).answers
    assert (a.rate, a.alive[0][0]) == (2, 1)
    assert (b.rate, len(b.alive)) == (pytest.approx(0.5, abs=0.02), 1)
    assert (c.rate, c.alive[0], c.alive[1][0], len(c.alive)) == (1, (3, 7), 16, 2)


@pytest.mark.parametrize("loss", [0.1, 0.5, 0.9])
def test_loss_is_seldom_taken_for_an_outage(loss):
    rng = generator(1, str(loss))
    links = (runs(np.flatnonzero(rng.random(round(64 / (1 - loss))) > loss)) for _ in range(200))
    assert sum(len(alive_spans(active)) > 1 for active in links) <= 6


def test_a_tie_among_many_full_nodes_lists_64_of_them():
    axes = np.eye(2, dtype=np.uint8)
    nodes = {f"{i:03}": NodeTrace({0: Arrivals([1, 1], [1, 1], axes)}) for i in range(100)}
    nodes["000"].ports[1] = Arrivals([5], [5], axes[:1])
    (tie,) = infer(Trace(256, 2, "S", nodes)).ambiguous
    assert (len(tie.candidates), tie.more, tie.doubt) == (64, 36, "tie")
    assert "000" not in tie.candidates


@pytest.mark.parametrize("q", [7, 65536])
def test_check_vectors_are_orthogonal_to_their_prefix_and_no_further(q):
    field, rng = get_field(q), generator(2, q)
    vectors = field.random(rng, (5, 8))
    vectors[0, :3] = 0
    space = Subspace(field, 8, vectors)
    checks = prefix_checks(space, field.random(rng, (12, 8)))
    for k in range(6):
        assert Subspace(field, 8, checks[:, k]) == space.prefix(k).complement()


@pytest.mark.parametrize(("q", "most_by_chance"), [(2, 0.1), (7, 0.05), (65536, 0.001)])
def test_the_sieve_loses_no_holder_and_passes_few_others(q, most_by_chance):
    field, rng, n = get_field(q), generator(3, q), 24
    spaces = []
    for _ in range(200):
        rows = field.random(rng, (rng.integers(1, n + 3), n))
        rows[0, : rng.integers(4)] = 0  # so that pivots come out of order
        spaces.append(Subspace(field, n, rows))
    nodes = np.arange(1, 200)
    dims = np.array([rng.integers(min(spaces[node].dim, n - 4) + 1) for node in nodes])
    held = [spaces[node].prefix(dim) for node, dim in zip(nodes, dims, strict=True)]
    vectors = np.vstack([each.sample(rng, 1) for each in held if each.dim > 5])
    truth = {
        (index, node)
        for node, each in zip(nodes, held, strict=True)
        for index in np.flatnonzero(~each.residues(vectors).any(axis=1))
    }
    passed = set(zip(*PrefixSieve(field, n, spaces).holders(nodes, dims, vectors), strict=True))
    assert len(truth) >= len(vectors) and passed >= truth
    assert len(passed - truth) <= most_by_chance * len(nodes) * len(vectors)
