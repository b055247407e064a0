"""Runs what a sweep still lacks."""

from collections.abc import Callable, Sequence
from pathlib import Path

import msgspec

from subspan.errors import InputError, RunError
from subspan.plugins.errors import PREFIX, PluginError
from subspan.process.blocking import block_on
from testbed.backends.capacity import usable_cores
from testbed.experiments.sweeps import journal, pools
from testbed.experiments.sweeps.dask_cluster import run_on_dask
from testbed.experiments.sweeps.grid import MAX_RUNS, Point, Run, as_begun
from testbed.experiments.sweeps.worker import Done

OnProgress = Callable[[int, int], None]


def complete(
    folder: Path,
    points: list[Point],
    seeds: Sequence[int],
    *,
    transport: str = "memory",
    jobs: int | None = None,
    scheduler: str | None = None,
    on_progress: OnProgress | None = None,
) -> None:
    _check(points, seeds, transport, jobs)
    if (folder / journal.PLAN).exists():
        points = as_begun(points, {key for key, _ in journal.read_plan(folder).points})
    plan = journal.Plan(journal.FORMAT, [(p.key, p.values) for p in points], list(seeds))
    with journal.open_journal(folder, plan) as file:
        earlier = journal.read_entries(folder)
        runs = {(point.key, seed): Run(point, seed) for seed in seeds for point in points}
        missing = [run for key, run in runs.items() if key not in earlier]
        done, tell = len(runs) - len(missing), on_progress or (lambda done, total: None)
        tell(done, len(runs))

        def keep(run: Run, outcome: Done) -> None:
            nonlocal done
            if outcome.error is not None:
                kind = PluginError if outcome.error.startswith(PREFIX) else RunError
                raise kind(f"seed {run.seed} of {run.point.values}: {outcome.error}")
            entry = journal.Entry(
                run.point.key, run.seed, outcome.digest, outcome.measures, outcome.curve
            )
            file.write(msgspec.json.encode(entry) + b"\n")
            done += 1
            tell(done, len(runs))

        if missing and scheduler is not None:
            block_on(run_on_dask(missing, transport, scheduler, keep))
        elif missing:
            block_on(pools.run_here(missing, transport, jobs or usable_cores(), keep))


def _check(points: list[Point], seeds: Sequence[int], transport: str, jobs: int | None) -> None:
    if not seeds or len(set(seeds)) < len(seeds) or min(seeds) < 0:
        raise InputError("a sweep needs at least one seed, none negative and none twice")
    if len(points) * len(seeds) > MAX_RUNS:
        raise InputError(f"a sweep may have at most {MAX_RUNS:,} runs")
    if transport not in ("http", "memory"):
        raise InputError(f"the transport is http or memory, not {transport!r}")
    if jobs is not None and jobs < 1:
        raise InputError(f"--jobs must be at least 1, not {jobs}")
