"""`subspan sweep`."""

from __future__ import annotations

import tempfile
import textwrap
from collections.abc import Callable, Mapping, Sequence
from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from subspan.process.terminal import (
    JsonFlag,
    Plugins,
    Settings,
    counting,
    print_json,
    print_lines,
    screen_width,
)

if TYPE_CHECKING:
    from subspan.plugins.loading import PluginSources
    from testbed.experiments.sweeps.notebook import Sweep

Jobs = Annotated[
    int | None,
    typer.Option(metavar="N", help="Runs at once; by default one for each core it may use."),
]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster instead.")
]


def sweep(
    scenario: str | Path | Mapping[str, Any] | None = None,
    *,
    out: str | Path | None = None,
    grid: Mapping[str, Sequence[Any]] | None = None,
    seeds: int | Sequence[int] = 10,
    settings: Mapping[str, Any] | None = None,
    transport: str = "memory",
    jobs: int | None = None,
    scheduler: str | None = None,
    on_progress: Callable[[int, int], None] | None = None,
    plugins: PluginSources = None,
) -> Sweep:
    """Run a scenario at each point of `grid` with each seed, or with seeds 1 to `seeds`.

    Runs that `out` already holds are not repeated, and only `out` makes a folder. Returns the rows
    of summary.csv, with each run in `.runs`. Either goes straight into a DataFrame.
    """
    from subspan.plugins.loading import find_plugins
    from testbed.experiments.sweeps.comparison import compare
    from testbed.experiments.sweeps.grid import expand
    from testbed.experiments.sweeps.notebook import Sweep
    from testbed.experiments.sweeps.stored import read_sweep
    from testbed.experiments.sweeps.summary import write_tables
    from testbed.experiments.sweeps.sweeping import complete

    with tempfile.TemporaryDirectory(prefix="subspan-") if out is None else nullcontext(out) as at:
        complete(
            folder := Path(at),
            expand(scenario, settings or {}, grid or {}, find_plugins(plugins)),
            range(1, seeds + 1) if isinstance(seeds, int) else seeds,
            transport=transport,
            jobs=jobs,
            scheduler=scheduler,
            on_progress=on_progress,
        )
        found = compare(read_sweep(folder))
    if out is not None:
        from testbed.experiments.sweeps.page import write_report

        write_tables(folder, found.sweep)
        write_report(folder, found)
    return Sweep(found)


def command(
    scenario: Annotated[
        Path | None, typer.Argument(metavar="[SCENARIO]", help="A scenario in TOML.")
    ] = None,
    grid: Annotated[
        list[str] | None,
        typer.Option(metavar="TABLE.KEY=A,B", help="One key's values to try. Repeatable."),
    ] = None,
    seeds: Annotated[
        str,
        typer.Option(metavar="SEEDS", help="A count, a range such as 5-7, or a list such as 2,9."),
    ] = "10",
    assignments: Settings = None,
    out: Annotated[
        Path, typer.Option(metavar="FOLDER", help="The sweep's folder; give it again to resume.")
    ] = Path("runs/sweep"),
    transport: Annotated[
        str, typer.Option(metavar="memory|http", help="The results are the same on both.")
    ] = "memory",
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    plugins: Plugins = None,
    as_json: JsonFlag = False,
) -> None:
    """Compare settings over several seeds, and say which is best in time and in bytes.

    \b
    Examples:
      subspan sweep examples/clusters.toml --grid rewiring.policy=none,alg3
      subspan sweep --grid "network.latency=10 ms,50 ms" --seeds 5 --out far
    """
    from subspan.scenario.reading import parse_settings
    from testbed.experiments.sweeps.grid import parse_grid, parse_seeds

    with counting("runs") as on_progress:
        rows = sweep(
            scenario,
            out=out,
            grid=parse_grid(grid or []),
            seeds=parse_seeds(seeds),
            settings=parse_settings(assignments or []),
            transport=transport,
            jobs=jobs,
            scheduler=scheduler,
            on_progress=on_progress,
            plugins=plugins,
        )
    ok = all(row.mean == 1 for row in rows if row.measure == "ok")
    if as_json:
        print_json({"format": 1, "ok": ok, "folder": str(out), "rows": rows})
    else:
        for line in str(rows).split("\n"):
            is_prose = line[:1].isalpha()
            print_lines(
                textwrap.wrap(line, screen_width(), break_on_hyphens=False) if is_prose else [line]
            )
        print_lines([f"Report: {out / 'report.html'}"])
    raise typer.Exit(0 if ok else 1)
