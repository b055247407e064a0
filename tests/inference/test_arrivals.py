"""Inference from arrival times, on swarms that run in continuous time."""

import json
import random
from collections import Counter
from dataclasses import replace

import galois
import numpy as np
import pytest

from controller.inference import Log, NodeTrace, Stated, Trace, infer, read_log, write_trace
from controller.inference.arrivals.rivals import chance_of_saving
from controller.inference.polynomial import rename, rename_back, root_of
from subspan.coding import Subspace, get_field
from subspan.errors import InputError
from subspan.history import Arrivals
from subspan.seeds import generator
from tests.inference.swarms import grades, observed
from tests.inference.timed_swarm import CODERS, GRAPHS, Swarm

SMALL = Swarm(size=20, packets=24)


@pytest.fixture
def inferred(tmp_path):
    """A swarm's run and what is inferred from its log. Keys replace those of the header."""

    def run_and_infer(swarm, **header):
        run = swarm.run()
        return run, infer(read_log(run.write(tmp_path / "log.jsonl", **header)))

    return run_and_infer


def doubts(inference):
    return {each.doubt for each in inference.answers}


@pytest.mark.parametrize("graph", GRAPHS)
@pytest.mark.sampled(1)
def test_links_are_named_on_any_graph(inferred, graph):
    run, found = inferred(replace(SMALL, graph=graph, messages=3, polynomial=0x11B))
    graded = run.grades(found)
    assert (found.method, found.notices, graded["wrong"]) == ("arrivals", [], 0)
    assert graded["right"] >= 0.9 * len(run.truth)
    assert all(each.error_bound <= 1e-3 for each in found.answers if each.candidates)


def test_more_messages_name_more_links(inferred):
    runs = (inferred(replace(SMALL, gossip=True, messages=count)) for count in (1, 5))
    one, five = (run.grades(found)["right"] / len(run.truth) for run, found in runs)
    assert five > max(0.9, one + 0.1)


@pytest.mark.parametrize("gossip", [False, True])
def test_a_latency_is_an_upper_bound_but_for_the_clocks(inferred, gossip):
    run, found = inferred(replace(SMALL, gossip=gossip, skew=0.0005))
    source, errors = run.header["source"][0], []
    for each in found.answers:
        sender, latency = run.truth[each.node, each.port]
        assert (each.latency is None) == (sender == source or not each.sure)
        errors += [] if each.latency is None else [each.latency - latency]
    assert len(errors) > 15 and min(errors) >= -0.00101 and np.median(errors) < 0.002


@pytest.mark.parametrize("share", [1, 0.3])
@pytest.mark.parametrize("coder", CODERS)
@pytest.mark.sampled(2)
def test_no_coder_gives_a_wrong_link(inferred, coder, share):
    troubles = {"loss": 0.1, "jitter": 0.01, "duplicates": 0.1, "zeros": 0.05}
    for seed, keys in enumerate([{}, {"gossip": True}, troubles]):
        run, found = inferred(replace(SMALL, seed=seed, coder=coder, coder_share=share, **keys))
        graded = run.grades(found)
        assert not graded["wrong"] and graded["right"]


def test_a_node_that_may_have_had_the_packets_from_the_receiver_rules_out_nobody():
    """S -> A -> B -> C. C holds B's packets in the smallest subspace, one stamp after B."""
    field, rng = get_field(256), generator(1)
    to_a = field.random(rng, (12, 16))
    to_b = Subspace(field, 16, to_a).sample(rng, 8)
    to_c = np.vstack([Subspace(field, 16, to_b[:count]).sample(rng, 1) for count in range(1, 9)])
    stamps = {"A": range(12), "B": range(100, 900, 100), "C": range(101, 901, 100)}
    nodes = {
        name: NodeTrace({0: Arrivals([*stamps[name]], [*stamps[name]], vectors)})
        for name, vectors in zip("ABC", (to_a, to_b, to_c), strict=True)
    }
    for skew, candidates in (0, {"A"}), (5, {"A", "C"}):
        log = Log({"0": Trace(256, 16, "S", nodes)}, timed=True, skew=skew)
        assert set(infer(log).answers[1].candidates) - {"S"} == candidates


def test_a_missing_node_is_a_candidate_for_every_link(inferred):
    run, found = inferred(replace(SMALL, missing=2))
    assert not run.grades(found)["wrong"] and not found.edges
    assert doubts(found) == {"missing"} and "missing" in found.notices[0]
    assert any(len(each.candidates) == 3 for each in found.answers)


def test_a_damaged_record_leaves_its_link_open_and_does_not_blame_the_source(tmp_path):
    run = SMALL.run()
    source = run.header["source"][0]
    record = next(r for r in run.records[150:] if run.truth[r["node"], r["port"]][0] != source)
    record["vector"] = record["vector"] ^ np.eye(24, dtype=np.uint8)[3]
    found = infer(read_log(run.write(tmp_path / "log.jsonl")))
    (answer,) = (a for a in found.answers if (a.node, a.port) == (record["node"], record["port"]))
    assert answer.candidates == [] and found.notices
    assert not run.grades(found)["wrong"]


@pytest.mark.parametrize("messages", [1, 3])
def test_a_skew_that_the_log_contradicts_names_nothing(tmp_path, messages):
    run = replace(SMALL, skew=0.03, messages=messages).run()
    path = run.write(tmp_path / "log.jsonl", skew=0.001)
    found = infer(read_log(path))
    assert doubts(found) == {"skew"} and not found.edges
    assert "contradicts a skew of 0.001 s" in found.notices[0]
    graded = run.grades(infer(read_log(path, Stated(skew=0.03))))
    assert graded["right"] and not graded["wrong"]


@pytest.mark.parametrize(("field", "polynomial"), [(256, 0x11B), (16, 0x19), (65536, 0x1100B)])
@pytest.mark.slow
def test_a_polynomial_that_the_log_contradicts_names_nothing(tmp_path, field, polynomial):
    run = replace(SMALL, field=field, polynomial=polynomial).run()
    path = run.write(tmp_path / "log.jsonl", polynomial=None)
    found = infer(read_log(path))
    assert doubts(found) == {"polynomial"} and not found.edges
    assert f"--polynomial {polynomial}" in found.notices[0]
    graded = run.grades(infer(read_log(path, Stated(polynomial=polynomial))))
    assert graded["right"] > 40 and not graded["wrong"]


@pytest.mark.parametrize(
    ("field", "misread", "notice"),
    [(65536, np.ndarray.byteswap, "wrong order"), (256, lambda row: row // 3, "misread")],
)
def test_misread_symbols_are_not_put_down_to_the_source(tmp_path, field, misread, notice):
    run = replace(SMALL, field=field).run()
    for record in run.records:
        record["vector"] = misread(record["vector"])
    found = infer(read_log(run.write(tmp_path / "log.jsonl")))
    assert not found.edges and notice in found.notices[0]


@pytest.mark.parametrize(("order", "polynomial"), [(256, 0x11B), (16, 0x1F)])
def test_renaming_keeps_the_products_of_the_other_field(order, polynomial):
    theirs = galois.GF(order, irreducible_poly=polynomial, compile="python-calculate")
    field, root = get_field(order), root_of(polynomial, order)
    a, b = field.random(generator(1), (2, 200))
    product = np.asarray(theirs(a) * theirs(b), field.dtype)
    renamed = field.multiply(rename(field, a, root), rename(field, b, root))
    assert (rename_back(field, renamed, root) == product).all()


@pytest.mark.parametrize(
    ("polynomial", "message"),
    [
        (0x101, r"0x101 \(x\^8 \+ 1\) is reducible"),
        (0x1BB, "0x1BB .* is reducible"),  # two factors of degree 4, whose roots are in the field
        (0x11F, "0x11F .* is reducible"),
        (0x1B, "with its leading term it is 283"),
    ],
)
def test_a_polynomial_that_makes_no_field_is_refused(polynomial, message):
    with pytest.raises(InputError, match=message):
        root_of(polynomial, 256)


@pytest.mark.parametrize("slot", [1e-6, 0.002, 0.02])
@pytest.mark.parametrize("gossip", [False, True])
def test_slots_with_latency_are_not_taken_for_lock_step(tmp_path, gossip, slot):
    run = replace(SMALL, gossip=gossip, skew=0).run()
    log = read_log(run.write_slots(tmp_path / "log.jsonl", slot))
    assert run.grades(infer(log.first))["right"] < 0.6 * len(run.truth)  # as if in lock step
    for method in None, "gen":
        found = infer(log, method)
        assert found.method == "arrivals" and "not in lock step" in found.notices[0]
        assert not run.grades(found)["wrong"] and run.grades(found)["right"]
        assert all(each.latency is None for each in found.answers)


@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"content__field": 2},
        {"protocol__wait": "none", "content__field": 256},
        {"fault": [{"kind": "loss", "rate": 0.3}]},
        {"fault": [{"kind": "crash", "node": "3", "start": 9}]},
        {"attacker": [{"node": "4", "start": 6, "pollutes": "vector"}]},
    ],
    ids=str,
)
def test_a_run_s_own_trace_is_found_to_be_in_lock_step(tmp_path, keys):
    trace, _ = observed("overlay:20", **keys)
    write_trace(trace, tmp_path / "trace.jsonl")
    log = read_log(tmp_path / "trace.jsonl")
    assert not log.sent_known and infer(log) == infer(trace)


@pytest.mark.parametrize("where", [{}, {"link": ["1", "2"]}], ids=["all links", "one link"])
def test_a_delayed_run_without_its_send_times_has_no_wrong_link(tmp_path, where):
    trace, truth = observed("dag:20", fault=[{"kind": "delay", "slots": 3, **where}])
    write_trace(trace, path := tmp_path / "trace.jsonl")
    rows = [json.loads(line) for line in path.read_text().splitlines()]
    assert any(row.pop("sent", None) for row in rows[::-1]) and any("sent" in row for row in rows)
    path.write_text("\n".join(json.dumps(row | {"sent": None}) for row in rows))
    found = infer(read_log(path))
    assert "lock step" in found.notices[0] and not grades(found, truth)["wrong"]
    assert grades(found, truth)["right"] > len(truth) / 2


@pytest.mark.parametrize(("q", "draws"), [(2, 10), (16, 30), (256, 100)])
def test_the_chance_of_a_saving_is_an_upper_bound(q, draws):
    saved = (generator(q).geometric(1 - 1 / q, (20_000, draws)) - 1).sum(axis=1)
    levels = np.arange(np.quantile(saved, 0.999).astype(int) + 1)
    seen = (saved[:, None] >= levels).mean(axis=0)
    bounds = chance_of_saving(levels, np.full(len(levels), draws), q)
    assert (seen <= 1.3 * bounds).all() and bounds[-1] < 20 * seen[-1]


def test_a_node_that_is_absent_and_not_listed_leaves_its_links_open(inferred):
    swarm = Swarm(14, "one-way", 24, skew=0, loss=0.2, zeros=0.05, coder_share=0.3, missing=1)
    run, found = inferred(swarm, missing=[])
    assert not run.grades(found)["wrong"] and run.grades(found)["right"]
    assert "absent" in doubts(found) and "a node that has no log" in found.notices[-1]
    assert "assumes that no node is absent" in found.assumes[0]


@pytest.mark.parametrize("queue", [True, False])
def test_a_link_of_no_one_latency_is_doubted_unless_it_has_a_queue(tmp_path, queue):
    run, draw = replace(SMALL, graph="tree").run(), random.Random(1)
    source, ports = run.header["source"][0], Counter(node for node, _ in run.truth)
    leaf = next(n for (n, _), (u, _) in run.truth.items() if ports[n] == 1 and source not in (n, u))
    run.records = [each for each in run.records if run.truth[each["node"], each["port"]][0] != leaf]
    free = 0
    for record in (each for each in run.records if each["node"] == leaf):
        waited = max(record["time"], free + 0.03) if queue else record["time"] + draw.random() / 20
        record["time"] = free = waited
    found = infer(read_log(run.write(tmp_path / "log.jsonl")))
    (answer,) = (each for each in found.answers if each.node == leaf)
    assert answer.doubt == ("" if queue else "absent")


def test_links_that_depend_on_each_other_too_soon_are_not_the_source_s():
    """S -> X -> A and B, where X has no log. Each link alone looks like the source's own."""
    field, rng = get_field(256), generator(1)
    held, stamps = Subspace(field, 16, field.random(rng, (12, 16))), [*range(9)]
    nodes = {name: NodeTrace({0: Arrivals(stamps, stamps, held.sample(rng, 9))}) for name in "AB"}
    found = infer(Log({"0": Trace(256, 16, "S", nodes)}, timed=True, skew=100))
    assert doubts(found) == {"absent"}
