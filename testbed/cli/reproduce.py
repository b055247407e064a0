"""`subspan reproduce`."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from subspan.process.terminal import JsonFlag, counting, print_json, print_lines
from testbed.cli.sweep import Jobs, Scheduler, sweep

if TYPE_CHECKING:
    from testbed.experiments.reproduction.output import Reproduction

_SEEDS, _QUICK_SEEDS, _DISTANCE_SEEDS = 30, 5, 10
_TOLERANCE = 0.15


def reproduce(
    out: str | Path,
    *,
    quick: bool = False,
    seeds: int | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    on_progress: Callable[[int, int], None] | None = None,
) -> Reproduction:
    """Table 1, the rewirings and the distances, written to `out`. It resumes as a sweep does."""
    from testbed.experiments.reproduction import output, table1
    from testbed.experiments.reproduction.distances import distances

    seeds = (_QUICK_SEEDS if quick else _SEEDS) if seeds is None else seeds
    graphs = [f"clusters:{sizes}" for sizes in table1.PAPER]
    runs_in_a_row = len(table1.POLICIES) * seeds
    total, earlier = (len(graphs) + len(table1.OTHER_PACKETS)) * runs_in_a_row, 0

    def cells(folder: str, graphs: list[str], packets: int) -> list[table1.Cell]:
        nonlocal earlier
        rows = sweep(
            out=Path(out) / folder,
            grid={"topology.graph": graphs, "rewiring.policy": table1.POLICIES},
            seeds=seeds,
            settings=table1.settings(packets),
            jobs=jobs,
            scheduler=scheduler,
            on_progress=lambda done, _: on_progress(earlier + done, total) if on_progress else None,
        )
        earlier += len(graphs) * runs_in_a_row
        return table1.cells(rows, packets)

    table = cells("sweep", graphs, table1.FITTED_PACKETS)
    others = [cell for n in table1.OTHER_PACKETS for cell in cells(f"sweep-n{n}", graphs[:1], n)]
    found = output.Reproduction(
        output.FORMAT, seeds, table, distances(min(seeds, _DISTANCE_SEEDS)), others
    )
    output.write(Path(out), found)
    return found


def command(
    quick: Annotated[bool, typer.Option("--quick", help="Five seeds for each cell.")] = False,
    seeds: Annotated[
        int | None, typer.Option(metavar="N", help="Seeds for each cell; by default 30.")
    ] = None,
    out: Annotated[
        Path, typer.Option(metavar="FOLDER", help="Where to write; give it again to resume.")
    ] = Path("runs/reproduce"),
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    as_json: JsonFlag = False,
) -> None:
    """Run the paper's simulations again, and show its values beside ours.

    \b
    Example:
      subspan reproduce --quick
    """
    from testbed.experiments.reproduction import output
    from testbed.experiments.reproduction.table1 import FITTED_PACKETS

    with counting("runs") as on_progress:
        found = reproduce(
            out, quick=quick, seeds=seeds, jobs=jobs, scheduler=scheduler, on_progress=on_progress
        )
    if as_json:
        print_json(found)
        return
    times = f"Mean collection time over {found.seeds} seeds (the paper's)"
    trades = output.TRADES
    if any(cell.links_moved is None for cell in found.table):
        trades += " Runs stored by an earlier version did not count them: use a new --out."
    for title, table, notes in (
        (times, output.times_table(found.table), [output.FITTED]),
        (output.packets_title(found), output.packets_table(found), []),
        ("Rewirings (links moved)", output.rewirings_table(found.table), [trades]),
    ):
        rows = [
            "".join(f"{cell!s:<15}" for cell in row).rstrip() for row in (table.header, *table.rows)
        ]
        print_lines([title, *rows, *notes, ""])
    deviations = [abs(cell.deviation) for cell in found.table if cell.deviation is not None]
    near = sum(deviation <= _TOLERANCE for deviation in deviations)
    print_lines(
        [
            f"At the fitted n = {FITTED_PACKETS}, {near} of {len(deviations)} cells are within "
            f"{_TOLERANCE:.0%} of the paper's; the farthest is {max(deviations):.1%} off.",
            f"Charts and distances: {out / 'report.html'}",
        ]
    )
