"""Sweeps on a real `dask scheduler` with real workers, on loopback."""

import subprocess
import sys
from pathlib import Path

import pytest

import testbed
from tests.standalone.conftest import processes  # noqa: F401
from tests.standalone.support import until
from tests.sweeps.test_sweeps import GRID, SMALL, journal

pytestmark = pytest.mark.slow

SETTINGS = [f"--set={key}={value}" for key, value in SMALL.items()]


class Cluster:
    def __init__(self, folder):
        self._folder, self.started = folder, []
        self.address = self._start("scheduler", "--port", "0", ready="Scheduler at")

    def add_worker(self, *flags):
        flags += "--nthreads", "1", "--no-nanny"
        self._start("worker", self.address, *flags, ready="Registered to")

    def _start(self, *arguments, ready):
        command = [Path(sys.executable).with_name("dask"), *arguments, "--no-dashboard"]
        command += ["--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0"]
        process = subprocess.Popen(command, cwd=self._folder, stderr=subprocess.PIPE, text=True)
        self.started.append(process)
        return next(line for line in process.stderr if ready in line).split()[-1]


@pytest.fixture
def cluster(tmp_path):
    yield (made := Cluster(tmp_path))
    for process in made.started:
        process.kill()
        process.communicate()


@pytest.mark.usefixtures("no_sweep_report")
def test_a_dask_cluster_gives_the_same_sweep(tmp_path, cluster):
    cluster.add_worker()
    cluster.add_worker()
    (tmp_path / "ring.csv").write_text("a,b\nb,c\nc,d\nd,a\n")
    options = {
        "grid": GRID,
        "seeds": 2,
        "settings": SMALL | {"topology.graph": tmp_path / "ring.csv"},
    }
    there = testbed.sweep(out=tmp_path / "there", scheduler=cluster.address, **options)
    assert there == testbed.sweep(out=tmp_path / "here", **options)
    assert (tmp_path / "there/runs.csv").read_text() == (tmp_path / "here/runs.csv").read_text()


def test_no_workers_and_a_lost_scheduler_are_each_named(tmp_path, cluster, processes):  # noqa: F811
    flags = "--seeds", 1000, "--scheduler", cluster.address, "--out", "s"
    sweep = processes.start("sweep", *SETTINGS, *flags)
    until(lambda: f"{cluster.address} has no workers" in sweep.log.read_text(), 30)
    cluster.add_worker()
    until((tmp_path / "s/runs.jsonl").read_text)
    cluster.started[0].kill()
    assert sweep.wait(60) == 3
    said = sweep.log.read_text()
    assert said.splitlines()[-1].startswith(
        f"subspan: lost the Dask scheduler at {cluster.address}"
    )
    assert said.count("no workers") == 1 and "Traceback" not in said and "install" not in said
    assert journal(tmp_path / "s")


def test_a_worker_without_subspan_is_named(cluster, processes):  # noqa: F811
    cluster.add_worker("--preload", "import sys; sys.modules['testbed'] = None")
    sweep = processes.start("sweep", *SETTINGS, "--seeds", 1, "--scheduler", cluster.address)
    assert sweep.wait(60) == 3
    assert "not installed on the Dask worker at tcp://" in sweep.log.read_text().splitlines()[-1]


def test_a_large_file_stays_out_of_the_graph_and_outlives_its_worker(tmp_path, cluster, processes):  # noqa: F811
    # Dask warns of a graph over this size, as it would of one over 10 MB by default.
    limit = {"DASK_DISTRIBUTED__ADMIN__LARGE_GRAPH_WARNING_THRESHOLD": "100kB"}
    (tmp_path / "ring.csv").write_text("a,b\nb,c\nc,d\nd,a\n" + f"# {'padding' * 30_000}\n")
    flags = "--seeds", 30, "--scheduler", cluster.address, "--out", "s"
    cluster.add_worker()
    sweep = processes.start("sweep", *SETTINGS, "--set=topology.graph=ring.csv", *flags, **limit)
    until(lambda: (path := tmp_path / "s/runs.jsonl").exists() and path.read_text())
    cluster.started[1].kill()
    assert len(journal(tmp_path / "s")) < 30
    cluster.add_worker()
    assert sweep.wait(120) == 0, sweep.log.read_text()
    assert len(journal(tmp_path / "s")) == 30 and "large graph" not in sweep.log.read_text()
