"""Who is named, and who may be evicted, for disputes written by hand."""

import msgspec
import pytest
from msgspec.structs import replace

import testbed
from controller.attack import locate
from controller.attack.blame import apportion
from controller.attack.errors import Dispute
from subspan.errors import InputError
from tests.support import play


def accusation(sender, receiver, error, could_relay=False):
    return Dispute(sender, receiver, 5, "polluted", error.encode(), could_relay)


def judge(*disputes, trusted=("S",), collusion=1):
    return [(f.suspects, f.certain) for f in apportion([list(disputes)], [], trusted, collusion)]


def test_two_children_who_saw_the_same_error_convict():
    assert judge(accusation("A", "x", "e"), accusation("A", "y", "e")) == [(["A"], True)]


def test_two_independent_liars_cannot_get_an_honest_node_evicted():
    assert judge(accusation("A", "x", "e"), accusation("A", "y", "f")) == [(["A", "x"], False)]


def test_no_number_of_independent_accusers_convicts():
    assert judge(*(accusation("A", liar, liar) for liar in "uvwxyz")) == [(["A", "u"], False)]


def test_it_takes_one_witness_more_than_can_collude():
    same = [accusation("A", child, "e") for child in "xyz"]
    assert judge(*same, collusion=2) == [(["A"], True)]
    assert judge(*same, collusion=3) == [(["A", "x"], False)]


def test_an_error_that_it_may_have_relayed_does_not_convict():
    (finding,) = apportion([[accusation("A", child, "e", True) for child in "xy"]], [], ["S"])
    assert (finding.suspects, finding.certain) == (["A", "x"], False)
    assert finding.reason.startswith("it is A, unless 2 children lie")


def test_nothing_is_certain_once_two_trusted_nodes_disagree():
    disputes = accusation("S", "A", "e"), accusation("S", "R", "f")
    assert judge(*disputes, trusted=("S", "R")) == [(["A"], False)]


def test_with_other_attackers_about_a_star_stays_a_set():
    star = accusation("A", "x", "e"), accusation("A", "y", "f")
    assert judge(*star, accusation("P", "Q", "g")) == [
        (["A", "x", "y"], False),
        (["P", "Q"], False),
    ]


def test_liars_who_are_caught_no_longer_count_against_their_victim():
    framing = accusation("A", "x", "e"), accusation("A", "y", "f")
    caught = [accusation(liar, child + liar, liar) for liar in "xy" for child in "12"]
    assert judge(*framing, *caught) == [(["x"], True), (["y"], True)]


def test_whoever_blames_the_source_is_guilty():
    assert judge(accusation("S", "A", "e")) == [(["A"], True)]


@pytest.mark.parametrize(
    "damage", [{"rows": b"\1"}, {"indices": [10**6]}, {"sent": []}, {"sender": "C"}]
)
def test_a_malformed_report_convicts_its_author(damage):
    case = play("paper:line", defence__audit=12).conclusion.case
    reports = case.rounds[0].reports
    assert locate(case).suspects == []
    reports["C"] = replace(reports["C"], links=[replace(reports["C"].links[0], **damage)])
    assert locate(case).suspects == [["C"]]


@pytest.mark.parametrize(
    ("content", "complaint"),
    [
        (b"", "not the attack.msgpack"),
        (b'{"format": 1}', "not the attack.msgpack"),
        (msgspec.msgpack.encode({"format": 1}), "missing required field"),
        (msgspec.msgpack.encode({"format": 2}), "has format 2"),
    ],
)
def test_other_files_are_refused_by_name(tmp_path, content, complaint):
    (tmp_path / "evidence").write_bytes(content)
    with pytest.raises(InputError, match=complaint):
        testbed.locate(tmp_path / "evidence")
