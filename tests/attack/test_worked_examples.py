"""Every worked example of the paper's section V."""

import pytest

import testbed
from controller.attack.errors import RoundErrors
from controller.attack.receivers import from_receivers
from subspan.coding import get_field
from tests.support import play, subspan_json


def attack(graph, attackers, method, **keys):
    return play(
        graph, attacker=attackers, defence__method=method, defence__respond="report", **keys
    )


def last_scene(outcome):
    case = outcome.conclusion.case
    return RoundErrors(get_field(case.field), case.rounds[-1], case.source, case.information)


def paths(outcome):
    return from_receivers(last_scene(outcome), "S", outcome.conclusion.case.receivers)


def names(edges):
    return {sender + receiver for sender, receiver in edges}


def corrupted(outcome):
    return names(
        (link.sender, link.receiver) for link in last_scene(outcome).links if link.polluted
    )


@pytest.mark.parametrize("transport", ["memory", "http"])
def test_one_bad_link_of_a_receiver_names_its_sender(transport):
    outcome = attack(
        "paper:seven", [{"node": "D", "corrupts": ["R1"]}], "receivers", transport=transport
    )
    assert names(paths(outcome).one_edge) == {"DR1"}
    assert outcome.result.attack.suspects == [["D"]]
    assert set(outcome.conclusion.case.rounds[-1].reports) == {"R1", "R2"}


def test_on_the_line_the_receiver_alone_can_suspect_anybody():
    outcome = attack("paper:line", [{"node": "A"}], "receivers")
    assert outcome.result.attack.suspects == [["A", "B", "C", "D"]]


def test_on_the_line_splitting_leaves_two():
    outcome = attack("paper:line", [{"node": "A"}], "split")
    assert outcome.result.attack.suspects == [["A", "B"]]


def test_two_bad_links_of_receivers_leave_four_edges():
    outcome = attack("paper:seven", [{"node": "D"}], "receivers")
    assert names(paths(outcome).one_edge) == {"AD", "CD"}
    assert names(paths(outcome).several_edges) == {"AD", "CD", "DR1", "DR2"}
    assert outcome.result.attack.suspects == [["A", "C", "D"]]


@pytest.mark.parametrize("information", [1, 2])
def test_splitting_finds_a_truthful_and_a_lying_attacker(information):
    attackers = [{"node": "A", "report": "truth"}, {"node": "C", "report": "blame", "blames": "B"}]
    outcome = attack("paper:seven", attackers, "split", defence__information=information)
    assert corrupted(outcome) == {"AD", "AR1", "DR1", "DR2", "BC", "CR2", "CD"}
    assert outcome.result.attack.suspects == [["A"], ["B", "C"]]


SHADOW = [{"node": "B", "report": "blame"}, {"node": "D", "report": "truth"}]


@pytest.mark.parametrize("information", [1, 2])
def test_splitting_leaves_the_shadow_undecided(information):
    outcome = attack("paper:seven", SHADOW, "split", defence__information=information)
    assert corrupted(outcome) == {"SB", "BA", "BC", "AD", "AR1", "DR1", "DR2", "CR2", "CD"}
    assert outcome.result.attack.suspects == [["B"]]
    assert outcome.result.attack.undecided == ["A", "C", "D"]
    assert outcome.result.attack.missed == ["D"]


def test_the_subset_method_sees_into_the_shadow_from_stored_evidence(tmp_path):
    outcome = attack("paper:seven", SHADOW, "split", out=tmp_path)
    stored = tmp_path / "attack.msgpack"
    assert subspan_json("locate", stored)["suspects"] == outcome.result.attack.suspects == [["B"]]
    assert testbed.locate(stored, method="subset").suspects == [["B"], ["D"]]
