"""No link is named wrongly when peers forge packets or misdate them."""

from dataclasses import replace

import numpy as np
import pytest

import testbed
from benchmarks.mixed_cases import PLUGINS
from controller.inference import NodeTrace, Trace, infer
from subspan.coding import Subspace, get_field
from subspan.history import Arrivals
from subspan.seeds import generator
from tests.inference.swarms import grades, observed

TEN = {"topology.graph": "regular:10,3"}
SIGNED = TEN | {"content": {"packets": 16, "packet_size": 64, "size": 2048}, "defence.signed": True}
ATTACKS = {
    "in seconds, with several generations": {
        "seed": 110,
        "topology.graph": "zoo:Sprint",
        "content": {"packets": 32, "packet_size": 128, "size": 19780},
        "network": {"latency": "1 ms", "upload": "10 Mbit"},
        "attacker": [{"node": "7", "pollutes": "both"}],
    },
    "a ring that backdates": TEN
    | {
        "seed": 129,
        "content": {"packets": 16, "packet_size": 128, "size": 3396},
        "inference.generations": 2,
        "rewiring.policy": "alg2",
        "defence.collusion": 2,
        "attacker": [
            {"node": "2", "report": "backdate", "group": "g"},
            {"node": "7", "report": "truth", "group": "g"},
        ],
    },
    "one attacker feeds another": TEN
    | {
        "seed": 25,
        "content": {"packets": 32, "packet_size": 1024, "size": 32768},
        "attacker": [{"node": "8", "pollutes": "vector"}, {"node": "5"}],
    },
    "early dates": SIGNED | {"attacker": [{"node": "1", "report": "first_slot"}]},
    "early dates, read by gen": SIGNED
    | {"attacker": [{"node": "1", "report": "slot_before"}], "inference.method": "gen"},
    "future dates": SIGNED
    | {"attacker": [{"node": "1", "report": "far_future"}], "protocol.clock": "free"},
}


@pytest.mark.parametrize("name", ATTACKS)
def test_no_link_is_wrong_and_the_stored_trace_says_the_same(tmp_path, name):
    settings = ATTACKS[name] | {"testbed.report": False}
    score = testbed.run(
        {"format": 2}, settings=settings, transport="memory", plugins=PLUGINS, out=tmp_path
    ).inference
    assert not score.wrong and score.right > 0.4 * score.links
    assert testbed.infer(tmp_path)["edges"] == [list(edge) for edge in score.edges]


def test_polluted_payloads_hide_no_link():
    trace, truth = observed("regular:12,4", attacker=[{"node": "4"}], defence__respond="report")
    assert len(trace.polluted) > len(truth) / 2
    assert grades(infer(trace), truth) == {"right": len(truth)}


def test_the_source_owns_up_to_its_links_alone():
    for keys in ({}, {"content__field": 2, "content__packets": 12, "content__size": 12}):
        trace, truth = observed("regular:12,4", fault=[{"kind": "loss", "rate": 0.3}], **keys)
        assert trace.source_ports == {port for port in truth if truth[port] == trace.source}


def test_a_link_that_opens_after_the_source_has_stopped_taking_notes_is_still_named():
    dark = {"kind": "loss", "rate": 1.0, "end": 300}
    keys = {"content__packets": 4, "content__size": 64, "fault": [dark]}
    trace, truth = observed("line:2", **keys)
    assert grades(infer(trace), truth) == {"right": 1}


FIELD, N = get_field(65536), 8
ROWS = FIELD.random(generator(1), (N, N))


def port(dims, sent, delay=0, seed=0):
    """Packets drawn from the first so many of `ROWS`."""
    rng = generator(seed, "draws")
    vectors = [Subspace(FIELD, N, ROWS[:dim]).sample(rng, 1)[0] for dim in dims]
    return Arrivals(sent, [slot + delay for slot in sent], np.array(vectors))


def swarm(victim, **others):
    """The source gives W four dimensions in slot 1. The port of V is in question."""
    ports = {"W": Arrivals([1] * 4, [1] * 4, ROWS[:4]), "V": victim, **others}
    nodes = {name: NodeTrace({0: each}) for name, each in ports.items()}
    return Trace(FIELD.order, N, "S", nodes, source_ports=frozenset({("W", 0)}))


def told(trace):
    (answer,) = (each for each in infer(trace).answers if each.node == "V")
    return answer.candidates, answer.doubt


def attacked(trace):
    return replace(trace, polluted=frozenset({("elsewhere", 0)}))


def test_a_smaller_node_that_had_the_packets_before_they_arrived_is_a_candidate():
    smaller = Arrivals([2, 2], [2, 2], ROWS[:2])
    assert told(swarm(port([4, 4], [2, 2], delay=3), X=smaller)) == (["W"], "")
    assert told(swarm(port([2, 2], [2, 2], delay=3), X=smaller)) == ([], "misdated")


def test_an_equal_node_is_a_candidate_only_under_attack():
    trace = swarm(port([4, 4], [2, 2], delay=3), X=port([4] * 4, [2] * 4, seed=1))
    assert told(trace) == (["W"], "")
    assert told(attacked(trace)) == (["W", "X"], "misdated")


def test_a_sender_that_turns_to_forging_is_not_taken_for_a_larger_node():
    smaller = Arrivals([2], [2], ROWS[:1])
    assert told(swarm(port([1, 4], [3, 4]), X=smaller)) == ([], "polluted")


def test_the_source_is_not_named_for_what_it_did_not_send():
    trace = swarm(port([N, N], [1, 1]))
    assert told(trace) == ([], "polluted")
    assert told(replace(trace, source_ports=trace.source_ports | {("V", 0)})) == (["S"], "")


def test_under_attack_the_nodes_that_held_everything_are_no_candidates():
    trace = swarm(port([N], [3]), F=Arrivals([1] * N, [1] * N, ROWS[::-1].copy()))
    trace = replace(trace, source_ports=trace.source_ports | {("F", 0)})
    assert told(trace) == (["F", "S"], "tie")
    assert told(attacked(trace)) == ([], "polluted")


def test_one_packet_sent_again_and_again_names_nobody():
    assert told(swarm(Arrivals([2, 3], [2, 3], ROWS[[3, 3]]))) == ([], "polluted")


def test_a_node_that_took_in_a_forgery_is_not_named_for_later_ones():
    late = port([4, 4], [6, 7])
    assert told(attacked(swarm(late))) == (["W"], "")
    assert told(replace(swarm(late), source_ports=frozenset())) == ([], "polluted")


def test_on_the_free_clock_a_false_date_may_hold_back_the_arrival_too():
    trace = swarm(port([2, 2], [2, 2]), X=Arrivals([2, 2], [2, 2], ROWS[:2]))
    assert told(trace) == (["W"], "")
    trace.histories["V"].clock = ((2, 2),)
    assert told(replace(trace)) == ([], "misdated")
