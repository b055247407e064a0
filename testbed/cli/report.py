"""`subspan report`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from subspan.errors import InputError
from subspan.process.terminal import print_lines


def report(folder: str | Path, *, export: str | None = None) -> list[Path]:
    """Write a run's or sweep's report.html again, and with `export` its charts under `charts/`.

    Returns the files written, the report first.
    """
    from testbed.reports.charts import FORMATS, save_chart

    if export is not None and export not in FORMATS:
        raise InputError(f"--export takes {', '.join(FORMATS)}, not {export!r}")
    try:
        page, charts = _write(Path(folder), with_charts=export is not None)
        paths = [page.parent / "charts" / f"{name}.{export}" for name in charts]
        for path, chart in zip(paths, charts.values(), strict=True):
            path.parent.mkdir(exist_ok=True)
            save_chart(chart, path)
    except OSError as error:
        raise InputError(f"cannot write in {folder}: {error.strerror}") from None
    return [page, *paths]


def command(
    folder: Annotated[
        Path, typer.Argument(metavar="FOLDER", help="The folder of a run, sweep or reproduction.")
    ],
    export: Annotated[
        str | None, typer.Option(metavar="svg|png|pdf", help="Save each chart too.")
    ] = None,
) -> None:
    """Make a folder's report.html again, and export its charts.

    \b
    Example:
      subspan report runs/sweep --export pdf
    """
    print_lines([str(path) for path in report(folder, export=export)])


def _write(folder: Path, *, with_charts: bool) -> tuple[Path, dict[str, Any]]:
    from testbed.experiments.reproduction import output
    from testbed.experiments.sweeps import journal
    from testbed.reports import page, run_charts
    from testbed.results.stored_run import read_run

    charts: dict[str, Any]
    if (folder / output.STORED).exists():
        found = output.read(folder)
        written, charts = output.write(folder, found), output.charts(found)
    elif (folder / journal.PLAN).exists():
        written, charts = _write_sweep(folder)
    else:
        read = read_run(folder)
        written = page.write_report(folder, read.trace)
        charts = {name: figure.chart for name, figure in run_charts.figures(read).items()}
    return written, charts if with_charts else {}


def _write_sweep(folder: Path) -> tuple[Path, dict[str, Any]]:
    from testbed.experiments.sweeps import charts, comparison, page, stored, summary

    found = comparison.compare(stored.read_sweep(folder))
    summary.write_tables(folder, found.sweep)
    figures = [*charts.leading_figures(found), *charts.measure_figures(found)]
    return page.write_report(folder, found), {each.name: each.chart for each in figures}
