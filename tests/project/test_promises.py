"""What has been released keeps working. Add to these; never change or remove what is here."""

import inspect
import json
import shutil
from pathlib import Path

import pytest
import typer

import testbed
from testbed.cli import make_app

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
