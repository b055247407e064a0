"""One suite for every backend. Containers' agents run as processes, which needs no Docker."""

import json
import os

import msgspec
import pytest

import testbed
from tests.containers.project import read_result
from tests.containers.test_agents import launch
from tests.standalone.conftest import processes  # noqa: F401
from tests.support import ROOT

PLUGIN = ROOT / "examples/plugins/handover.py"
BASE = {
    "topology": {"graph": "overlay:7"},
    "content": {"size": 4096, "packets": 16, "packet_size": 64},
    "testbed": {"report": False},
}
FAULTS = [
    {"kind": "handover"},
    {"kind": "crash", "node": "5", "start": 4, "end": 9},
    {"kind": "outage", "service": "controller", "start": 2, "end": 6},
    {"kind": "outage", "service": "registrar", "start": 30, "end": 33},
]


@pytest.fixture(params=["memory", "http", "containers"])
def run(request, tmp_path, processes):  # noqa: F811
    """Gives a scenario's result, and its folder."""

    def run(scenario):
        runs = tmp_path / "runs"
        if request.param == "containers":
            observer, _ = launch(processes, tmp_path, scenario, 2, "--plugin", PLUGIN)
            assert observer.wait(120) == 0, observer.log.read_text()
        else:
            testbed.run(scenario, transport=request.param, out=runs / "run", plugins=[PLUGIN])
        return read_result(runs), next(runs.iterdir())

    return run


@pytest.mark.slow
def test_faults_an_attacker_a_plugin_and_a_file_give_one_result(run, tmp_path):
    (sent := tmp_path / "sent").write_bytes(os.urandom(4096))
    scenario = BASE | {"fault": FAULTS, "attacker": [{"node": "3"}]}
    scenario["content"] = BASE["content"] | {"file": str(sent)}
    result, folder = run(scenario)
    plain = testbed.run(scenario, transport="memory", plugins=[PLUGIN])
    expected = json.loads(msgspec.json.encode(plain))
    for key in ("digest", "delivery", "inference", "attack", "faults", "checks", "plugins"):
        assert result[key] == expected[key], key
    assert result["ok"] and result["attack"]["suspects"] and result["faults"][0]["packets"]
    assert [copy.read_bytes() for copy in folder.glob("files/*/*")] == [sent.read_bytes()] * 3
    assert not (folder / ".scratch").exists()


@pytest.mark.slow
def test_the_free_clock_delivers_and_names_no_wrong_link(run):
    result, _ = run(BASE | {"protocol": {"clock": "free"}})
    assert result["ok"] and result["delivery"]["complete"] == 6 and result["inference"]["right"]
