"""Who is named, and who may be evicted, for disputes written by hand."""

import msgspec
import pytest
from msgspec.structs import replace

import testbed
from controller.attack import locate
from controller.attack.blame import apportion
from controller.attack.scene import Dispute
from subspan.errors import InputError
from tests.support import play


def accusation(sender, receiver, error):
    return Dispute(sender, receiver, 5, "polluted", error.encode())


def judge(*disputes, trusted=("S",)):
    return [(f.suspects, f.certain) for f in apportion([list(disputes)], [], trusted)]


def test_two_children_who_saw_the_same_error_convict():
    assert judge(accusation("A", "x", "e"), accusation("A", "y", "e")) == [(["A"], True)]


def test_two_independent_liars_cannot_get_an_honest_node_evicted():
    assert judge(accusation("A", "x", "e"), accusation("A", "y", "f")) == [(["A"], False)]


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
