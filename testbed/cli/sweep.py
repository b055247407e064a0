"""`subspan sweep`."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from subspan.process.terminal import JsonFlag, Plugins, Settings, counting, print_json, print_lines

if TYPE_CHECKING:
    from subspan.plugins.loading import PluginSources
    from testbed.experiments.sweeps.summary import Row

Jobs = Annotated[
    int | None, typer.Option(help="Runs at once; by default one for each core it may use.")
]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster instead.")
]


def sweep(
    scenario: str | Path | Mapping[str, Any] | None = None,
    *,
    out: str | Path,
    grid: Mapping[str, Sequence[Any]] | None = None,
    seeds: int | Sequence[int] = 10,
    settings: Mapping[str, Any] | None = None,
    transport: str = "memory",
    jobs: int | None = None,
    scheduler: str | None = None,
    on_progress: Callable[[int, int], None] | None = None,
    plugins: PluginSources = None,
) -> list[Row]:
    """Run a scenario at each point of `grid` with each seed, or with seeds 1 to `seeds`.

    Runs that `out` already holds are not repeated. Returns the rows of its summary.csv.
    """
    from subspan.plugins.loading import find_plugins
    from testbed.experiments.sweeps import summary
    from testbed.experiments.sweeps.grid import expand
    from testbed.experiments.sweeps.sweeping import complete

    folder = Path(out)
    complete(
        folder,
        expand(scenario, settings or {}, grid or {}, find_plugins(plugins)),
        range(1, seeds + 1) if isinstance(seeds, int) else seeds,
        transport=transport,
        jobs=jobs,
        scheduler=scheduler,
        on_progress=on_progress,
    )
    rows = summary.summarise(folder)
    summary.write_tables(folder, rows)
    summary.write_report(folder, rows)
    return rows


def command(
    scenario: Annotated[Path | None, typer.Argument(help="A scenario in TOML.")] = None,
    grid: Annotated[
        list[str] | None,
        typer.Option(metavar="TABLE.KEY=A,B", help="Values to try; spaces may separate them too."),
    ] = None,
    seeds: Annotated[str, typer.Option(help="A count, FIRST-LAST or a list.")] = "10",
    assignments: Settings = None,
    out: Annotated[Path, typer.Option(help="The sweep's folder; give it again to resume.")] = Path(
        "runs/sweep"
    ),
    transport: Annotated[str, typer.Option(metavar="memory|http")] = "memory",
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    plugins: Plugins = None,
    as_json: JsonFlag = False,
) -> None:
    """Run a scenario over a grid of settings and seeds, for means with 95% intervals."""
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
        held = [row.mean == 1 for row in rows if row.measure == "all_held"]
        verdict = "A check failed in some runs: see runs.csv."
        if ok:
            verdict = "Every check held." if held and all(held) else "No check failed."
        print_lines([*_times(rows), verdict, f"All measures: {out / 'summary.csv'}"])
    raise typer.Exit(0 if ok else 1)


def _times(rows: list[Row]) -> list[str]:
    in_seconds = any(row.measure == "seconds_p99" for row in rows)
    measure, words = "mean_collection_time", "mean collection time {:.2f}{}"
    if in_seconds:
        measure, words = "seconds_p99", "99% have the file after {:.3f}{} s"
    return [
        f"{' '.join(row.settings.values())}: ".lstrip(": ")
        + words.format(
            row.mean, "" if row.high is None else f" ± {row.high - row.mean:.{2 + in_seconds}f}"
        )
        for row in rows
        if row.measure == measure
    ]
