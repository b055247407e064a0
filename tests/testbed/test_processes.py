"""However a run ends, nothing of it stays."""

import json
import os
import select
import signal
import subprocess
import sys

import psutil
import pytest

from tests.support import SUBSPAN, processes_of, subspan

TOKEN = {"SUBSPAN_TOKEN": "a-secret-of-this-test"}


@pytest.fixture
def running(tmp_path):
    """A run that is held up by a partition, with its control address and its processes."""
    (tmp_path / "held.toml").write_text(
        'topology.graph = "line:4"\ncontent.size = 100\ntestbed.pace = 0.01\n'
        "testbed.report = false\n"
        'fault = [{kind = "partition", nodes = ["3"], end = 9000}]'
    )
    with subprocess.Popen(
        [SUBSPAN, "run", "held.toml", "--workers", "2", "--control", "--json"],
        cwd=tmp_path,
        env=os.environ | TOKEN,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    ) as launcher:
        address = launcher.stderr.readline().removeprefix("control: ").strip()
        children = psutil.Process(launcher.pid).children(recursive=True)
        yield launcher, address, children
        launcher.kill()


def alive_after(processes, seconds):
    """A zombie is dead; whether it is reaped is up to the machine's init."""
    for process in processes:
        try:
            descriptor = os.pidfd_open(process.pid)
        except ProcessLookupError:
            continue
        exited = select.select([descriptor], [], [], seconds)[0]
        os.close(descriptor)
        if not exited:
            return True
    return False


@pytest.mark.skipif(sys.platform != "linux", reason="waits on a pidfd")
@pytest.mark.parametrize(
    "number",
    [
        signal.SIGINT,
        signal.SIGTERM,
        pytest.param(signal.SIGKILL, marks=pytest.mark.fresh_processes),
    ],
)
@pytest.mark.slow
def test_no_process_outlives_the_launcher(running, number, forks):
    has_fork_server = forks is not None and forks.enabled
    launcher, _, children = running
    named = processes_of(launcher.pid)
    assert named.keys() == {"registrar", "controller", "worker-0", "worker-1"}
    assert len(children) == 4 + has_fork_server and alive_after(children, 0)
    assert not any(TOKEN["SUBSPAN_TOKEN"] in str(c.cmdline()) + str(c.environ()) for c in children)
    named["registrar"].suspend()
    launcher.send_signal(number)
    assert not alive_after(children, 5)
    assert launcher.wait(5) == (-9 if number == signal.SIGKILL else 130)
    assert "Traceback" not in launcher.stderr.read()


def test_faults_are_set_and_cleared_from_the_command_line(running):
    launcher, address, _ = running
    refused = subspan("fault", address, "--clear", 0)
    assert refused.returncode == 2 and "operator's token" in refused.stderr
    unknown = subspan("fault", address, "kind=crash", "node=9", env=TOKEN)
    assert unknown.returncode == 2 and "'9'" in unknown.stderr
    listed = subspan("fault", address, "kind=duplicate", "rate=1", "node=3", env=TOKEN)
    assert "1: kind=duplicate" in listed.stdout
    assert subspan("fault", address, "--clear", 0, env=TOKEN).returncode == 0
    result = json.loads(launcher.communicate(timeout=60)[0])
    assert result["ok"] and result["faults"][1]["packets"] >= 64


def test_a_worker_imports_no_heavy_library():
    code = (
        "import sys, testbed.backends.child, testbed.engine.worker, subspan.coding as c;"
        "c.describe(b'x', field=65536, packets=4).encoder(b'x').basis();"
        "print(*sorted({'networkx', 'galois', 'altair', 'dask', 'numpy'} & sys.modules.keys()))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "numpy\n"
