"""The few lines that a run prints."""

import os
import pty
import subprocess

import pytest

from subspan.protocol.messages import Event
from testbed.engine.timeline import Timeline
from testbed.results.result import TrueFlow
from testbed.results.verdicts import opening, verdict_lines
from tests.support import NO_REPORT, ROOT, SUBSPAN, play, subspan
from tests.testbed.test_checks import CUT_OFF, POLLUTED, UNNAMED, checked

TIMELINE = Timeline(1, "zoo:Tiny", "S", [*"SABCDEX"], {"X": "Oslo"}, {}, [], True, 8, 1, ["X"])
TIMELINE.events = [Event(4, "evict", ["X"])]
SMALL = "run", "--topology", "line:3", "--transport", "memory", "--set=content.size=64", NO_REPORT


def test_a_good_run_answers_each_question_in_a_line():
    result = checked({"size": 2**20})
    assert opening(result, TIMELINE) == (
        "Sent 1 MiB across Tiny (7 nodes) while node X (Oslo) forged packets."
    )
    assert verdict_lines(result, TIMELINE) == [
        ("held", "Delivery", "All 5 honest peers have the file, after 9 slots."),
        ("held", "Topology", "All 10 links were inferred from the packets alone."),
        ("held", "Attacker", "Node X (Oslo) was caught, and evicted in slot 4."),
        ("held", "Bottlenecks", "3 peers are slowed by the link from D to A."),
    ]


@pytest.mark.parametrize(
    ("flaw", "place", "mark", "words"),
    [
        ({"delivery": CUT_OFF}, 0, "failed", "1 of 5 peers did not get the file: 1 is cut off."),
        ({"delivery": POLLUTED, "repairs": False}, 0, "note", "4 of 5 honest peers have"),
        ({"inference": {"right": 9, "wrong": 1}}, 0, "failed", "1 of 10 links was inferred wrong"),
        ({"inference": {"right": 9, "ambiguous": 1}}, 1, "open", "1 is unresolved"),
        ({"inference": {"right": 2, "ambiguous": 8}}, 0, "open", "8 are unresolved"),
        ({"attack": {"evicted": ["X", "A"]}}, 0, "failed", "The honest peer A was evicted."),
        ({"attack": {"evicted": ["B", "A"]}}, 0, "failed", "1 more failure"),
        ({"concluded": False}, 0, "failed", "could reach no verdict"),
        ({"attack": UNNAMED}, 0, "open", "Node X (Oslo) was not caught."),
        ({"attack": {"suspects": [[*"ABX"]], "evicted": []}}, 0, "open", "A, B or X (Oslo)"),
        ({"attack": {"missed": ["Y"]}}, 0, "open", "1 was evicted and 1 was missed"),
        ({"attack": {"evicted": []}}, 2, "held", "but not evicted"),
        ({"flow": {"true": [TrueFlow(3, 3)]}}, 0, "failed", "could get 3 packets"),
        ({"flow": {"missed": [[*"EFG"]]}}, 0, "open", "3 more peers are slowed"),
        ({"rate": 1.3}, 0, "open", "do not confirm"),
        (
            {"flow": {"doubt": "disturbed", "undecided": [*"EF"]}},
            3,
            "open",
            "2 more peers look slow, but the attack hid the cause.",
        ),
    ],
)
def test_a_flaw_is_told_and_a_failure_or_real_doubt_comes_first(flaw, place, mark, words):
    line = verdict_lines(checked(**flaw), TIMELINE)[place]
    assert line.mark == mark and words in line.sentence


def test_what_is_off_or_does_not_apply_gets_no_line():
    outcome = play("line:3", inference__method="off")
    assert outcome.result.open
    assert [line[:2] for line in verdict_lines(outcome.result, outcome.timeline)] == [
        ("held", "Delivery")
    ]


def test_a_stream_is_told_by_message_and_hashes_are_no_doubt():
    keys = {"content__messages": 3, "content__scheme": "reed-solomon", "network__latency": "5 ms"}
    outcome = play("regular:6,3", attacker={"node": "2"}, content__size="20 kB", **keys)
    result, network = outcome.result, outcome.result.network
    assert opening(result, outcome.timeline).startswith("Sent 3 messages of 20 kB across 6 nodes")
    said = {line.heading: line for line in verdict_lines(result, outcome.timeline)}
    assert list(said)[:4] == ["Delivery", "Time", "Traffic", "Attacker"]
    assert said["Delivery"].sentence == "All 4 honest peers have all 3 messages."
    assert f"half the peers in {network.seconds.p50:.3g} s" in said["Time"].sentence
    assert f"{network.bytes_received / 20_000:.2f} times its size" in said["Traffic"].sentence
    assert said["Attacker"].mark == "held"
    assert f"rejected {result.attack.rejected} forged" in said["Attacker"].sentence


@pytest.mark.slow
@pytest.mark.parametrize(("example", "most"), [("demo", 12), ("ten-attackers", 16)])
def test_an_example_fits_in_a_few_lines(tmp_path, example, most):
    done = subspan("run", ROOT / f"examples/{example}.toml", cwd=tmp_path, env={"COLUMNS": "80"})
    assert len((done.stdout + done.stderr).splitlines()) <= most
    assert "caught, and evicted" in done.stdout
    assert (tmp_path / done.stdout.splitlines()[-1].split()[1]).name == "report.html"


def test_the_evidence_is_for_verbose(tmp_path):
    short, long = (subspan(*SMALL, *flag, cwd=tmp_path).stdout for flag in ([], ["--verbose"]))
    assert "0->1 1->2" in long and "SHA-256" in long and "0->1" not in short
    assert long.splitlines()[:4] == short.splitlines()[:4]


def test_marks_are_ascii_where_the_output_is(tmp_path):
    done = subspan(*SMALL, cwd=tmp_path, env={"PYTHONIOENCODING": "ascii"})
    assert "  + Delivery" in done.stdout


@pytest.mark.parametrize(("no_colour", "shown"), [("", "\x1b[32m\x1b[1m✓"), ("1", "  ✓ Delivery")])
def test_marks_have_colour_on_a_terminal(tmp_path, no_colour, shown):
    ours, theirs = pty.openpty()
    env = os.environ | {"NO_COLOR": no_colour, "TERM": "xterm"}
    subprocess.run([SUBSPAN, *SMALL], stdout=theirs, cwd=tmp_path, env=env, check=True)
    os.close(theirs)
    with os.fdopen(ours, "rb", buffering=0) as screen:
        assert shown in screen.read(4096).decode()
