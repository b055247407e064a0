"""Verdicts that rest on testimony: what they assume, and what a wrong one may cost."""

import numpy as np
import pytest

from benchmarks import collusion
from controller.attack import Round
from controller.attack.agreement import label_agreement
from controller.attack.errors import RoundErrors
from controller.attack.subset import subset
from subspan.coding import get_field
from subspan.protocol.evidence import LinkEvidence, Report
from tests.support import events, play

FIELD = get_field(65536)
GENERATIONS = {"content__size": 8192, "content__packet_size": 64}


def scene(*links, packets=8):
    """Each link is a sender, a receiver, and one bad packet's slot and payload."""
    width = 2 * packets
    reports = {name: Report([]) for link in links for name in link[:2]}
    for sender, receiver, slot, error in links:
        row = np.zeros(width, FIELD.dtype)
        row[packets : packets + len(error)] = error
        reports[receiver].links.append(LinkEvidence(sender, 0, [slot], [slot], [0], row.tobytes()))
    source = np.eye(packets, width, dtype=FIELD.dtype).tobytes()
    return RoundErrors(FIELD, Round(9, 0, width, source, [], reports, [], [], 0), "S", 1)


def agreeing(*links, **shape):
    seen = scene(*links, **shape)
    return [each.receiver for each in label_agreement(seen, subset(seen)) if each.error]


@pytest.mark.parametrize(("sent", "accused"), [(5, ["A", "X"]), (6, ["X"])])
def test_an_error_cannot_leave_in_the_slot_in_which_it_came(sent, accused):
    disputes = subset(scene(("X", "A", 5, [1, 2]), ("A", "B", sent, [1, 2])))
    assert sorted(dispute.sender for dispute in disputes) == accused


def test_accusers_agree_when_their_errors_are_dependent():
    errors = {"x": [1, 0, 0], "y": [0, 1, 0], "lone": [0, 0, 1]}
    links = [("A", child, 5, error) for child, error in errors.items()]
    assert agreeing(*links) == []
    assert agreeing(*links, ("A", "z", 5, [3, 7, 0])) == ["x", "y", "z"]


def test_errors_with_no_room_to_differ_do_not_agree():
    links = [
        ("A", child, 5, error) for child, error in zip("xyz", ([1], [0, 1], [1, 1]), strict=True)
    ]
    assert agreeing(*links, packets=2) == []


def test_two_liars_do_not_agree_through_a_mixture_that_their_victim_got():
    mixed = ("B", "A", 2, [1, 1])
    assert agreeing(mixed, ("A", "x", 5, [1, 0]), ("A", "y", 5, [0, 1])) == []


@pytest.mark.parametrize("nodes", [("9", "15", "23"), ("7", "16", "24")])
def test_independent_liars_round_one_parent_do_not_get_it_evicted(nodes):
    attackers = [{"node": node, "report": "blame"} for node in nodes]
    result = play("zoo:Geant2012", attacker=attackers, content__packets=64).result
    certain = [each for each in result.attack.findings if each.certain]
    assert certain and all(each.suspects[0] in nodes and each.assumes for each in certain)
    assert set(result.attack.evicted) <= set(nodes)
    assert result.delivery.complete == result.delivery.honest == 33


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.sampled(1)
def test_random_independent_attackers_wrong_nobody(seed):
    score = collusion.independent(seed)
    assert score.nobody_wronged and score.delivered


@pytest.mark.parametrize("seed", [1, 2, 3])
@pytest.mark.sampled(1)
def test_damage_that_passes_the_checksum_accuses_nobody(seed):
    fault = {"kind": "corrupt", "rate": 0.02, "undetected": True}
    result = play("overlay:30", seed=seed, fault=fault, content__packets=64).result
    assert result.attack.damaged and result.attack.reach > 0
    assert (result.attack.suspects, result.attack.evicted, result.attack.cut) == ([], [], [])
    assert result.delivery.complete == 29 and result.ok


def test_an_attacker_is_found_amid_damage():
    fault = {"kind": "corrupt", "rate": 0.01, "undetected": True}
    result = play("zoo:Geant2012", fault=fault, attacker={"node": "4"}, **GENERATIONS).result
    assert result.attack.damaged and result.attack.evicted == ["4"] and result.ok


RING = [{"node": node, "group": "ring", "report": "blame"} for node in ("9", "15", "23")]


@pytest.mark.parametrize("transport", ["memory", "http"])
@pytest.mark.sampled(1)
def test_a_peer_framed_by_more_colluders_than_assumed_still_gets_the_file(transport):
    outcome = play("zoo:Geant2012", attacker=RING, transport=transport, **GENERATIONS)
    result = outcome.result
    (finding,) = [each for each in result.attack.findings if each.suspects == ["29"]]
    assert "no two attackers share their errors" in finding.assumes
    assert "29" in result.attack.evicted
    assert (result.checks.attack, result.checks.delivery) == ("failed", "held")
    evicted = next(event.slot for event in events(outcome, "evict") if event.nodes == ["29"])
    members = [each for n, each in outcome.records.items() if n not in result.attack.evicted]
    heard = [record.links["29"] for record in members if "29" in record.links]
    assert max(link.last for link in heard) <= evicted < outcome.records["29"].completed


def test_assuming_enough_collusion_protects_their_victim():
    result = play("zoo:Geant2012", attacker=RING, defence__collusion=3, **GENERATIONS).result
    assert "29" not in result.attack.evicted and result.checks.delivery == "held"


@pytest.mark.parametrize("report", ["backdate", "restart"])
def test_an_attacker_that_lies_about_time_starves_nobody(report):
    result = play("line:5", attacker={"node": "2", "report": report}, **GENERATIONS).result
    assert result.delivery.complete == 3 and set(result.attack.evicted) <= {"2"}


def test_false_alarms_cost_ever_fewer_rounds_and_no_slot():
    keys = {"content__size": 2**15, "content__packet_size": 64, "protocol__window": 1}
    calm = play("line:4", **keys).result
    result = play(
        "line:4", attacker={"node": "2", "report": "alarm", "corrupts": []}, **keys
    ).result
    assert result.digest == calm.digest and result.delivery.slots > 512
    assert 2 <= result.attack.rounds <= 8 and result.attack.suspects == []


@pytest.mark.parametrize("clock", ["slots", "free"])
@pytest.mark.slow
def test_with_check_vectors_from_the_start_pollution_dies_on_its_first_hop(clock):
    keys = {"attacker": {"node": "4"}, "protocol__clock": clock, **GENERATIONS}
    late = play("zoo:Geant2012", **keys)
    outcome = play("zoo:Geant2012", defence__check="always", **keys)
    assert late.result.attack.reach > 20 and outcome.result.attack.reach == 0
    assert events(outcome, "evict")[0].slot < events(late, "alarm")[0].slot
    assert outcome.result.ok and outcome.result.attack.evicted == ["4"]


def test_reach_counts_peers_that_never_found_out():
    crash = {"kind": "crash", "node": "3", "start": 12, "end": 25}
    keys = {"attacker": {"node": "1"}, "protocol__max_slots": 25, "fault": crash}
    attack = play("line:4", **keys).result.attack
    assert (attack.rounds, attack.reach) == (0, 2)


TINY = {"content__packets": 8, "content__packet_size": 64, "content__field": 256}


def test_liars_who_backdate_leave_no_set_of_suspects_without_an_attacker():
    """Nodes 3 and 8 say that 6 sent them errors before it had taken any in."""
    attackers = [
        {"node": "8", "report": "backdate", "dimensions": 2, "pollutes": "payload"},
        {"node": "7", "report": "silent", "dimensions": 1, "pollutes": "vector", "start": 6},
        {"node": "3", "report": "backdate", "dimensions": 3, "pollutes": "payload"},
    ]
    keys = TINY | {"seed": 87, "protocol__window": 1, "inference__method": "off"}
    attack = play("regular:10,3", attacker=attackers, **keys).result.attack
    assert any("6" in {link.sender for link in each.links} for each in attack.findings)
    assert all({"3", "7", "8"} & set(each) for each in attack.suspects)


def test_an_honest_peer_between_two_attackers_is_not_the_only_suspect():
    """Node 1 pollutes 2, and 3 blames 2. The same reports would come of 2 attacking alone."""
    attackers = [{"node": "1"}, {"node": "3", "report": "blame", "corrupts": []}]
    result = play("line:5", attacker=attackers, defence__respond="report", **TINY).result
    assert (result.attack.suspects, result.attack.undecided) == ([["1", "2"]], ["3"]) and result.ok
    assert result.attack.findings[0].reason == "it is 2 if there is only one attacker"


def test_a_broken_trail_leaves_peers_undecided_and_nobody_a_suspect():
    attacker = {"node": "2", "report": "restart"}
    result = play("line:5", attacker=attacker, defence__respond="report", **TINY).result
    assert result.attack.suspects == [] and "2" in result.attack.undecided
    assert result.checks.attack == "open"
