"""Each policy's decision, from packets made by hand, and then in whole swarms."""

import networkx as nx
import pytest

from peer.rewiring import POLICIES, CastVote, Replace
from registrar.core import Registrar
from subspan.coding import get_field
from subspan.protocol.settings import Rewiring
from subspan.seeds import generator
from testbed.experiments.reproduction.table1 import SETTINGS
from tests.support import events, play

FIELD = get_field(65536)
VECTORS = [row.tobytes() for row in FIELD.random(generator(1, "vectors"), (40, 40))]
PAPER = {key.replace(".", "__"): value for key, value in SETTINGS.items()}


def policy(name, **settings):
    return POLICIES[name](Rewiring(**settings), FIELD, 40, generator(1, name))


def feed(policy, packets):
    """Pairs of a sender and a vector's number, with a decision after each."""
    seen, decisions = set(), []
    for sender, index in packets:
        policy.observe(sender, VECTORS[index], index not in seen)
        seen.add(index)
        decisions += policy.decide(["u", "v"])
    return decisions


SAME = [(sender, index) for index in range(12) for sender in "uv"]
DIFFERENT = [("uv"[index % 2], index) for index in range(24)]


def test_random_rewiring_fires_with_its_probability():
    assert len(feed(policy("random"), SAME * 1000)) == pytest.approx(24_000 * 8 / 500, rel=0.15)


def test_algorithm_1_drops_the_neighbour_past_k_useless_packets():
    assert feed(policy("alg1"), SAME[:20]) == []
    assert feed(policy("alg1"), SAME) == [Replace("v")]


def test_algorithm_1_starts_again_when_the_link_changes():
    peer = policy("alg1")
    feed(peer, SAME[:20])
    peer.forget("v")
    assert feed(peer, SAME[:20]) == []


@pytest.mark.parametrize("name", ["alg1", "alg2", "alg3"])
def test_independent_neighbours_leave_a_peer_content(name):
    assert feed(policy(name), DIFFERENT) == []


def test_algorithm_2_votes_at_each_check_while_two_links_grow_as_one():
    votes = feed(policy("alg2"), SAME)
    assert len(votes) == 6 and set(votes) <= {CastVote("u"), CastVote("v")}
    assert feed(policy("alg2", threshold=1.01), SAME) == []


def test_algorithm_2_needs_votes_from_two_different_neighbours():
    peer = policy("alg2")
    peer.hear_vote("u")
    peer.hear_vote("u")
    assert peer.decide(["u", "v"]) == []
    peer.hear_vote("v")
    assert peer.decide(["u", "v"]) in ([Replace("u")], [Replace("v")])
    assert peer.decide(["u", "v"]) == []


def test_algorithm_3_shows_what_it_has_collected():
    (complaint,) = feed(policy("alg3"), SAME[:4])
    assert complaint.subspace.dim == 2


def test_in_the_five_node_example_d_detects_the_bottleneck_from_its_own_packets(
    monkeypatch, tmp_path
):
    heard = []
    monkeypatch.setattr(Registrar, "request_rewiring", lambda _, asked: heard.append(asked.name))
    keys = {"rewiring__policy": "alg3", "protocol__wait": "none"}
    links = play("paper:bottleneck", **keys).records["D"].links.values()
    useful, wasted = sum(link.useful for link in links), sum(link.wasted for link in links)
    assert useful / (useful + wasted) == pytest.approx(1 / 3, abs=0.05)
    behind_it = heard.count("D")

    heard.clear()
    (tmp_path / "same.dot").write_text("graph { S -- {A B C} -- D; A -- B -- C -- A }")
    play(tmp_path / "same.dot", **keys)  # the same overlay, with nothing shared under it
    assert behind_it >= 5 and heard.count("D") <= 1


def test_the_registrar_is_not_told_of_physical_links():
    outcome = play("clusters:5,5", topology__bottleneck=0.1)
    assert {rate for *_, rate in outcome.setup.plan.links} == {1}
    assert outcome.result.delivery.slots == pytest.approx(320, abs=15)


@pytest.mark.parametrize("name", ["random", "alg1", "alg2", "alg3", "guided"])
@pytest.mark.sampled(1)
def test_each_policy_breaks_clusters_within_the_bounds_and_alike_on_both_transports(name):
    stuck = play("clusters:15,15,20", **PAPER).result.delivery.mean_collection_time
    outcome = play("clusters:15,15,20", rewiring__policy=name, **PAPER)
    assert outcome.result.ok and 1.5 * outcome.result.delivery.mean_collection_time < stuck
    graph = nx.Graph([link[:2] for link in outcome.timeline.links])
    for event in outcome.timeline.events:
        if event.kind == "rewire":
            assert nx.is_connected(graph) and {degree for _, degree in graph.degree} <= {2, 3, 4, 5}
        else:
            (graph.add_edge if event.kind == "link" else graph.remove_edge)(*event.nodes)
    on_http = play("clusters:15,15,20", rewiring__policy=name, transport="http", **PAPER)
    assert on_http.result.digest == outcome.result.digest
    assert len(events(on_http, "rewire")) == outcome.result.rewiring.count > 0


def test_guided_finds_a_bottleneck_that_the_overlay_does_not_show():
    keys = PAPER | {"physical": {"links": [], "capacity": 1}}
    links = play("overlay:30", **PAPER).timeline.links
    keys["physical"]["links"] = [[u, v] for u, v, _ in links if u == "0"]
    stuck, guided = (
        play("overlay:30", rewiring__policy=p, **keys).result for p in ("none", "guided")
    )
    assert guided.delivery.slots < 0.7 * stuck.delivery.slots


def test_rewiring_goes_on_through_the_generations():
    result = play("clusters:8,8", rewiring__policy="alg3", content__packet_size=16).result
    assert result.ok and result.delivery.generations == 4 and result.rewiring.count


@pytest.mark.parametrize("keep", [True, False])
def test_guided_can_keep_the_number_of_links(keep):
    outcome = play(
        "clusters:15,15,20", rewiring__policy="guided", rewiring__keep_links=keep, **PAPER
    )
    made, dropped = len(events(outcome, "link")), len(events(outcome, "unlink"))
    assert made and (made == dropped) == keep
    assert outcome.result.delivery.mean_collection_time < 25
