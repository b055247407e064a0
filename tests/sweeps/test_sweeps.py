import csv
import json
import os
import shutil
import signal
import subprocess
from statistics import fmean, stdev

import psutil
import pytest

import testbed
from subspan.errors import InputError
from testbed.experiments.reproduction import table1
from tests.support import ROOT, SUBSPAN, subspan
from tests.testbed.test_processes import alive_after

SMALL = {"topology.graph": "overlay:10", "content.size": 64, "content.packets": 8}
GRID = {"fault": [[], [{"kind": "loss", "rate": 0.5}]], "content.field": [2, 256]}


def journal(folder):
    return [json.loads(line) for line in (folder / "runs.jsonl").read_text().splitlines()]


async def test_means_and_intervals_are_those_of_the_single_runs(tmp_path):
    rows = testbed.sweep(out=tmp_path, grid=GRID, seeds=3, settings=SMALL)
    settings = SMALL | {key: values[1] for key, values in GRID.items()}
    slots = [
        testbed.run(settings=settings, seed=s, transport="memory").delivery.slots for s in (1, 2, 3)
    ]
    last = [row for row in rows if row.measure == "slots"][-1]
    assert last.mean == fmean(slots) and stdev(slots) > 0
    assert last.high - last.mean == pytest.approx(4.303 * stdev(slots) / 3**0.5, rel=1e-3)
    with (tmp_path / "summary.csv").open() as file:
        table = list(csv.DictReader(file))
    assert list(table[0]) == ["fault", "content.field", "measure", "runs", "mean", "low", "high"]
    assert len(table) == len(rows) and "<svg" in (tmp_path / "report.html").read_text()
    assert tmp_path / "charts/slots.svg" in testbed.report(tmp_path, export="svg")


@pytest.mark.fresh_processes
@pytest.mark.slow
def test_a_killed_sweep_leaves_no_process_and_resumes_without_loss_or_repeat(tmp_path):
    (tmp_path / "controller.py").write_text("raise SystemExit('the wrong controller')")
    arguments = ["sweep", "--seeds", "30", "--grid", "content.packets=8,16", "--out", "s"]
    arguments += ["--set", "topology.graph=overlay:20", "--set", "content.size=64", "--jobs", "2"]
    with subprocess.Popen([SUBSPAN, *arguments], cwd=tmp_path, stderr=subprocess.PIPE) as first:
        next(line for line in first.stderr if line.startswith(b"6 of 60"))
        workers = psutil.Process(first.pid).children()
        first.send_signal(signal.SIGKILL)
    assert len(workers) == 2 and not alive_after(workers, 5)
    before = journal(tmp_path / "s")
    with (tmp_path / "s/runs.jsonl").open("a") as file:
        file.write('{"point": "cut sho')
    assert subspan(*arguments, cwd=tmp_path).returncode == 0
    after = journal(tmp_path / "s")
    assert 6 <= len(before) < 60 and after[: len(before)] == before
    assert len({(run["point"], run["seed"]) for run in after}) == len(after) == 60


@pytest.mark.usefixtures("no_sweep_report")
def test_a_wider_grid_reuses_its_runs_and_another_scenario_is_refused(tmp_path):
    testbed.sweep(out=tmp_path, grid={"content.field": [256]}, seeds=1, settings=SMALL)
    testbed.sweep(out=tmp_path, grid={"content.field": [256, 2]}, seeds=2, settings=SMALL)
    assert len(journal(tmp_path)) == 4
    with pytest.raises(InputError, match="another scenario"):
        testbed.sweep(out=tmp_path, seeds=1, settings=SMALL | {"content.packets": 9})


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        ({"grid": {"content.field": [256, 6]}}, "6"),
        ({"grid": {"content.feild": [2]}}, "did you mean"),
        ({"grid": {"seed": [1]}}, "--seeds"),
        ({"grid": {"content.field": []}}, "different values"),
        ({"seeds": [1, 1]}, "twice"),
    ],
)
def test_a_bad_point_is_refused_before_any_run(tmp_path, options, complaint):
    with pytest.raises(InputError, match=complaint):
        testbed.sweep(out=tmp_path / "s", settings=SMALL, **options)
    assert not (tmp_path / "s").exists()


@pytest.mark.fresh_processes
@pytest.mark.usefixtures("no_sweep_report")
def test_a_sweep_starts_a_worker_for_each_core_that_it_may_use(tmp_path):
    workers, cores = set(), os.sched_getaffinity(0)
    before = set(psutil.Process().children())

    def look(done, total):
        workers.update(set(psutil.Process().children()) - before)

    os.sched_setaffinity(0, {min(cores)})
    try:
        testbed.sweep(out=tmp_path, seeds=4, settings=SMALL, on_progress=look)
    finally:
        os.sched_setaffinity(0, cores)
    assert len(workers) == 1


@pytest.mark.parametrize("policy", ["random", "guided"])
@pytest.mark.usefixtures("no_sweep_report")
def test_links_moved_are_the_links_that_a_run_made(tmp_path, policy):
    settings = SMALL | {"topology.graph": "clusters:8,8,8", "content.packets": 32}
    settings |= {"rewiring.policy": policy, "rewiring.max_degree": 4, "testbed.report": False}
    means = {
        r.measure: r.mean for r in testbed.sweep(out=tmp_path / "s", seeds=1, settings=settings)
    }
    testbed.run(settings=settings, seed=1, transport="memory", out=tmp_path / "run")
    lines = (tmp_path / "run/events.jsonl").read_text().splitlines()
    made = sum(json.loads(line).get("kind") == "link" for line in lines)
    assert 0 < means["links_moved"] == made < 2 * means["rewirings"]
    assert policy == "guided" or made > means["rewirings"]  # some were trades


@pytest.mark.usefixtures("no_sweep_report")
def test_the_links_of_a_repair_are_not_links_moved(tmp_path):
    settings = SMALL | {"attacker.node": "3", "content.packets": 32}
    means = {r.measure: r.mean for r in testbed.sweep(out=tmp_path, seeds=3, settings=settings)}
    assert means["evicted"] > 0 == means["links_moved"]


def test_a_stored_sweep_takes_more_seeds_and_averages_only_what_every_run_has(tmp_path):
    folder = shutil.copytree(ROOT / "tests/project/format-1/sweep", tmp_path / "sweep")
    settings = {"topology.graph": "line:3", "content.size": 10, "content.packets": 4}
    rows = testbed.sweep(out=folder, grid={"content.field": [2]}, seeds=[3, 1], settings=settings)
    assert {row.runs for row in rows} == {2} and len(journal(folder)) == 5
    assert "links_moved" not in {row.measure for row in rows}


@pytest.mark.slow
def test_the_reproduction_sets_the_paper_beside_our_runs(tmp_path, monkeypatch):
    monkeypatch.setattr(table1, "PAPER", {"15,15,20": table1.PAPER["15,15,20"]})
    found = testbed.reproduce(tmp_path, seeds=2)
    cells = {cell.policy: cell for cell in found.table}
    assert cells["alg1"].paper == 22.14 and abs(cells["alg1"].deviation) < 0.25
    assert cells["none"].time > 1.5 * cells["random"].time
    assert cells["random"].links_moved > cells["random"].rewirings
    times = {cell.packets: cell.time for cell in found.other_packets if cell.policy == "none"}
    assert times[40] < cells["none"].time < times[64] < 1.5 * cells["none"].time
    assert "n = 50 was fitted" in (tmp_path / "report.html").read_text()
    at_20 = {(d.bottleneck, d.clusters): d.distance for d in found.distances if d.slot == 20}
    for rate in (0.1, 1):
        assert at_20[rate, (1, 2)] > 3 * max(at_20[rate, (1, 1)], at_20[rate, (2, 2)])
    assert at_20[0.1, (1, 2)] > at_20[1, (1, 2)]
    exported = testbed.report(tmp_path, export="pdf")
    assert [path.name for path in exported[1:]] == ["times.pdf", "rewirings.pdf", "distances.pdf"]

    # A reproduction that was stored before links moved and other n were measured still opens.
    stored = json.loads((tmp_path / "reproduction.json").read_text())
    del stored["other_packets"]
    for cell in stored["table"]:
        del cell["links_moved"], cell["packets"]
    (tmp_path / "reproduction.json").write_text(json.dumps(stored))
    assert f"{cells['alg1'].time:.2f} (22.14)" in testbed.report(tmp_path)[0].read_text()
