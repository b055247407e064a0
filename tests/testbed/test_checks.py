"""The checker, on outcomes made up to be wrong in one way each, and on runs that were called ok."""

import pytest
from msgspec.structs import astuple, replace

from controller.bottleneck import Bottleneck
from testbed.results.checks import Truth, apply_checks
from testbed.results.result import Attack, Delivery, Flow, Inference, Result, TrueFlow
from testbed.results.summary import summarise
from tests.support import play, subspan

HELD = "Every check passed."


def checked(delivery=(), inference=(), attack=(), flow=(), rate=1.0, **truth):
    """Five peers have the file, all ten links are right, and the one attacker X is evicted.

    Three peers get one packet a slot of the source's four, and the verdict says so.
    """
    result = Result(
        1,
        False,
        "",
        replace(Delivery(5, 5, "", 9, 99, 1.0), **dict(delivery)),
        replace(Inference(10, 10, method="views"), **dict(inference)),
        replace(Attack([["X"]], ["X"], rounds=1, attackers=["X"]), **dict(attack)),
        bottlenecks=[Bottleneck(["A", "B", "C"], [("D", "A")], rate)],
        flow=None
        if flow is None
        else replace(Flow("slot", 4, "", [], 4, [TrueFlow(1, 1)]), **dict(flow)),
    )
    apply_checks(result, Truth("S", ["X"], **truth))
    return result


def verdict(result):
    return summarise(result, {})[-1][1]


def test_only_a_flawless_run_is_said_to_hold():
    result = checked()
    assert astuple(result.checks) == ("held",) * 4 and result.ok and verdict(result) == HELD


STARVED = {"complete": 4, "incomplete": ["A"]}
POLLUTED = STARVED | {"polluted": ["A"]}
CUT_OFF = {"peers": 4, "complete": 4, "cut_off": ["A"]}
UNNAMED = {"suspects": [], "evicted": [], "missed": ["X"]}


@pytest.mark.parametrize(
    ("flaw", "check", "status", "words"),
    [
        ({"delivery": STARVED}, "delivery", "failed", "1 of 5 peers did not get"),
        ({"delivery": POLLUTED}, "delivery", "failed", "1 of 5 peers did not get"),
        ({"delivery": CUT_OFF}, "delivery", "failed", "1 of 5 peers did not get"),
        ({"delivery": CUT_OFF, "repairs": False}, "delivery", "failed", "1 of 5"),
        ({"delivery": CUT_OFF | {"down": ["S"]}}, "delivery", "failed", "the source went down"),
        ({"delivery": {"peers": 0, "complete": 0}}, "delivery", "failed", "no honest peer"),
        ({"inference": {"right": 9, "wrong": 1}}, "topology", "failed", "inferred wrongly"),
        ({"inference": {"right": 9, "ambiguous": 1}}, "topology", "open", "1 of 10 links"),
        ({"inference": {"method": "off"}}, "topology", "open", "no topology"),
        ({"attack": {"suspects": [["X"], ["A", "B"]]}}, "attack", "failed", "suspects A, B"),
        ({"attack": {"evicted": ["X", "A"]}}, "attack", "failed", "peer A was evicted"),
        ({"concluded": False}, "attack", "failed", "no verdict"),
        (
            {"attack": UNNAMED, "delivery": POLLUTED, "repairs": False},
            "attack",
            "failed",
            "no attacker was located",
        ),
        ({"attack": UNNAMED}, "attack", "open", "1 of 1 attackers were missed"),
        ({"attack": {"suspects": [["A", "B", "X"]]}}, "attack", "open", "3 suspects"),
        ({"flow": {"true": [TrueFlow(3, 3)]}}, "bottleneck", "failed", "could get 3 packets"),
        ({"flow": {"true_source_rate": 1.5}}, "bottleneck", "failed", "of the source's 1.5"),
        (
            {"flow": {"true": [TrueFlow(1, 1, [("D", "A")])]}},
            "bottleneck",
            "failed",
            "no link from D",
        ),
        ({"rate": 1.3}, "bottleneck", "open", "not 1.3"),
        ({"rate": 0.7}, "bottleneck", "open", "not 0.7"),
        ({"flow": {"missed": [["E", "F", "G"]]}}, "bottleneck", "open", "3 peers are behind"),
        ({"flow": {"doubt": "short"}}, "bottleneck", "open", "too short to tell"),
        ({"flow": None}, "bottleneck", "open", "no bottleneck was looked for"),
    ],
)
def test_each_flaw_shows_in_its_own_check(flaw, check, status, words):
    result = checked(**flaw)
    assert result.checks == replace(checked().checks, **{check: status})
    assert result.ok == (status == "open")
    assert words in " ".join(result.open if result.ok else result.failed)
    assert words in verdict(result)


def test_two_suspects_for_an_attacker_are_as_good_as_promised():
    assert verdict(checked(attack={"suspects": [["A", "X"]], "evicted": []})) == HELD


def test_with_report_only_an_attack_excuses_peers_without_the_file():
    assert checked(POLLUTED, repairs=False).checks.delivery == "held"
    calm = {"suspects": [], "evicted": [], "attackers": []}
    assert checked(STARVED, attack=calm, repairs=False).checks.delivery == "failed"


def test_a_lasting_partition_fails_the_run_and_counts_everybody(tmp_path):
    keys = ["fault.kind=partition", "fault.nodes=0,1", "content.size=64", "testbed.report=false"]
    done = subspan(
        *("run", "--topology", "line:30", "--transport", "memory", "--out", tmp_path / "run"),
        *(word for key in keys for word in ("--set", key)),
    )
    said = " ".join(done.stdout.split())
    assert done.returncode == 1
    assert "✗ Delivery 28 of 29 peers did not get the file: 28 are cut off." in said


def test_a_run_that_names_few_links_is_open():
    result = play("overlay:20", content__field=2, content__packets=8).result
    assert result.inference.ambiguous > result.inference.right
    assert result.ok and astuple(result.checks) == ("held", "open", "held", "open")


def test_a_run_that_misses_an_attacker_is_open():
    attackers = [{"node": "1", "report": "truth"}, {"node": "5", "report": "truth"}]
    keys = {"defence__method": "split", "defence__respond": "report"}
    result = play("line:9", attacker=attackers, **keys).result
    assert result.attack.missed == ["5"] and result.ok and result.checks.attack == "open"
