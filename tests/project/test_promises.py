"""What has been released keeps working. Add to these; never change or remove what is here."""

import inspect
import json
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import typer

import testbed
from testbed.cli import make_app
from tests.standalone.support import until
from tests.support import ROOT

STORED = Path(__file__).with_name("format-1")

ARGUMENTS = {
    "run": "scenario topology file seed settings transport workers out overwrite on_slot",
    "topology": "graph source directed orient rate_from packets seed",
    "infer": "trace method graphml",
    "locate": "evidence method",
    "sweep": "scenario out grid seeds settings transport jobs scheduler on_progress",
    "reproduce": "out quick seeds jobs scheduler on_progress",
    "report": "folder export",
}
FLAGS = {
    "run": "--topology --file --seed --set --transport --workers --out --json --overwrite --watch",
    "topology": "--json --source --directed --orient --rate-from --packets --seed",
    "infer": "--json --method --graphml",
    "locate": "--json --method",
    "fault": "--json --clear",
    "sweep": "--grid --seeds --set --out --transport --jobs --scheduler --json",
    "reproduce": "--quick --seeds --out --jobs --scheduler --json",
    "report": "--export",
    "compose": "--stack --peers-per-container --out --image",
    "share": "--listen --advertise",
    "fetch": "--out --stay --patience",
    "peer": "--listen --advertise --registrar --file --out --state --like",
    "registrar": "--listen --controller --expect",
    "controller": "--listen --registrar",
}


@pytest.fixture
def stored(tmp_path):
    return shutil.copytree(STORED, tmp_path / "stored")


def test_a_run_of_format_1_opens_whole(stored):
    run = stored / "run"
    result = json.loads((run / "result.json").read_text())
    assert testbed.infer(run / "trace.jsonl")["edges"] == result["inference"]["edges"]
    assert testbed.locate(run / "attack.msgpack").suspects == result["attack"]["suspects"] != []
    assert testbed.run(run / "scenario.toml", transport="memory").digest == result["digest"]
    assert result["digest"] in testbed.report(run)[0].read_text()


def test_a_sweep_of_format_1_resumes_with_nothing_to_repeat(stored):
    settings = {"topology.graph": "line:3", "content.size": 10, "content.packets": 4}
    testbed.sweep(
        out=stored / "sweep", grid={"content.field": [2, 256]}, seeds=2, settings=settings
    )
    for name in ("runs.jsonl", "summary.csv"):
        assert (stored / "sweep" / name).read_text() == (STORED / "sweep" / name).read_text()


@pytest.mark.parametrize("name", ARGUMENTS)
def test_a_function_keeps_its_arguments(name):
    assert set(ARGUMENTS[name].split()) <= set(inspect.signature(getattr(testbed, name)).parameters)


def test_each_command_keeps_its_flags():
    commands = typer.main.get_command(make_app()).commands
    for name, flags in FLAGS.items():
        assert set(flags.split()) <= {flag for each in commands[name].params for flag in each.opts}


@pytest.mark.parametrize("transport", ["memory", "http"])
def test_a_run_of_several_generations_with_faults_repeats_its_digest(stored, transport):
    result = json.loads((stored / "calm/result.json").read_text())
    again = testbed.run(stored / "calm/scenario.toml", transport=transport)
    assert again.digest == result["digest"] and result["delivery"]["generations"] == 4


def test_a_peers_state_and_partial_download_are_taken_up(stored):
    (stored / "file").write_bytes(data := bytes(range(256)) * 4)
    settings = {"content.packets": 4, "content.packet_size": 64, "protocol.slot_seconds": 0.005}
    kept = {"out": stored / "copy", "state": stored / "state"}
    with (
        testbed.registrar(settings=settings) as registrar,
        testbed.peer(registrar.address, settings=settings, file=stored / "file"),
        testbed.peer(registrar.address, settings=settings, **kept) as peer,
    ):
        status = until(lambda: peer.status()["complete"] and peer.status())
    assert (stored / "copy").read_bytes() == data
    assert (status["name"], status["useful_packets_total"]) == ("kept", 8) and status["slot"] > 101


def test_the_four_tables_take_entries_under_their_released_names():
    code = """
import testbed
from peer.attack import Story
from peer.attack.lies import LIES
from peer.faults import LinkFault
from peer.faults.wire import LINK_FAULTS
from peer.rewiring import POLICIES
from peer.rewiring.algorithm3 import Algorithm3
from peer.testimony import Carried
from registrar.breaking import BREAKERS
from registrar.breaking.base import Breaker

called = set()

class Seen(Breaker):
    def act(self, slot):
        called.add("breaker")
        return False

class Through(LinkFault):
    needs = set()
    def apply(self, flight, slot):
        called.add("fault")
        return [flight]

def lie(story):
    assert isinstance(story, Story) and isinstance(story.link("0"), Carried)
    called.add("lie")
    return story.links

POLICIES["own"], BREAKERS["own"], LINK_FAULTS["own"], LIES["own"] = Algorithm3, Seen, Through, lie
scenario = {"rewiring": {"policy": "own"}, "fault": [{"kind": "own"}], "content": {"size": 99}}
scenario["attacker"] = [{"node": "1", "report": "own"}]
testbed.run(scenario, topology="overlay:5", transport="memory")
print(*sorted(called))
"""
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "breaker fault lie\n"


def test_runs_of_format_2_open_whole_and_keep_their_meaning(tmp_path):
    stored = shutil.copytree(STORED.with_name("format-2"), tmp_path / "stored")
    for name in ("paper", "seconds"):
        result = json.loads((stored / name / "result.json").read_text())
        assert testbed.infer(stored / name / "trace.jsonl")["edges"] == result["inference"]["edges"]
        assert result["digest"] in testbed.report(stored / name)[0].read_text()
        again = testbed.run(stored / name / "scenario.toml", transport="memory")
        assert again.ok and (name == "seconds" or again.digest == result["digest"])
    assert again.network.seconds.max == pytest.approx(result["network"]["seconds"]["max"], rel=0.25)


@pytest.mark.slow
@pytest.mark.parametrize("release", ["57ace95", "62443ef"])
def test_a_released_fetch_gets_the_file_from_todays_share(release, tmp_path):
    archive = subprocess.run(["git", "archive", release], cwd=ROOT, capture_output=True)
    if archive.returncode:
        pytest.skip("this copy of the source has no history")
    subprocess.run(["tar", "-x"], input=archive.stdout, cwd=tmp_path, check=True)
    (tmp_path / "file").write_bytes(data := bytes(range(251)) * 2000)
    code = "import sys, testbed; assert testbed.__file__.startswith(sys.argv[2]); "
    code += "testbed.fetch(sys.argv[1], 'copy')"
    with testbed.share(tmp_path / "file") as shared:
        subprocess.run(
            [sys.executable, "-c", code, shared.address, tmp_path], cwd=tmp_path, check=True
        )
    assert (tmp_path / "copy").read_bytes() == data


def test_a_sweep_with_an_attacker_that_62443ef_wrote_resumes_with_nothing_to_repeat(tmp_path):
    written = STORED.with_name("format-2") / "sweep"
    settings = {"topology.graph": "line:4", "content.size": 10, "attacker.node": "1"}
    settings["content.field"] = 65536
    folder = shutil.copytree(written, tmp_path / "sweep")
    testbed.sweep(out=folder, grid={"content.packets": [4, 64]}, seeds=1, settings=settings)
    assert (folder / "runs.jsonl").read_text() == (written / "runs.jsonl").read_text()
