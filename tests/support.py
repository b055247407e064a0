"""Short ways to run a swarm, for the tests."""

import json
import os
import subprocess
import sys
from pathlib import Path

import psutil

from subspan.scenario.reading import load_scenario
from testbed.runner import Options, execute
from testbed.scenario.setup import prepare

ROOT = Path(__file__).parent.parent
SUBSPAN = str(Path(sys.executable).with_name("subspan"))
NO_REPORT = "--set=testbed.report=false"  # its charts take seconds to draw


def play(graph, *, transport="memory", workers=None, out=None, on_slot=None, **keys):
    """Run a small scenario and return its whole Outcome. `table__key=value` sets a key."""
    settings = {"topology.graph": graph, "content.size": 2048, "content.packets": 32}
    settings |= {"testbed.report": False}
    settings |= {key.replace("__", "."): value for key, value in keys.items()}
    options = Options(transport, workers, out, on_slot=on_slot)
    return execute(prepare(load_scenario(None, settings)), options)


def subspan(*arguments, cwd=None, env=None):
    return subprocess.run(
        [SUBSPAN, *map(str, arguments)],
        capture_output=True,
        text=True,
        cwd=cwd,
        env=os.environ | (env or {}),
        timeout=150,
    )


def subspan_json(*arguments, cwd=None):
    done = subspan(*arguments, "--json", cwd=cwd)
    assert done.returncode == 0, done.stderr + done.stdout
    return json.loads(done.stdout)


def processes_of(launcher):
    """The processes of the run that the process with this id launched, named as their logs are."""
    return {
        Path(file.path).stem: child
        for child in psutil.Process(launcher).children()
        for file in child.open_files()
        if file.fd == 2 and file.path.endswith(".log")
    }


def events(outcome, kind):
    return [event for event in outcome.timeline.events if event.kind == kind]
