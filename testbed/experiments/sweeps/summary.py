"""A sweep's tidy tables and its report, made from its folder alone."""

from pathlib import Path
from statistics import fmean
from typing import Any

import altair as alt
from msgspec import Struct

from testbed.experiments.sweeps.journal import read_entries, read_plan
from testbed.experiments.sweeps.statistics import estimate
from testbed.reports.document import Section, Table, write_document
from testbed.reports.network_charts import finishing_chart
from testbed.tables import write_table


class Row(Struct, frozen=True):
    """One measure at one point of the grid, with its 95% interval over the seeds."""

    settings: dict[str, str]
    measure: str
    runs: int
    mean: float
    low: float | None
    high: float | None


def summarise(folder: Path) -> list[Row]:
    plan, entries, rows = read_plan(folder), read_entries(folder), []
    for key, settings in plan.points:
        runs = [entries[key, seed].measures for seed in plan.seeds if (key, seed) in entries]
        for measure in runs[0] if runs else ():
            # Runs stored by an earlier version lack newer measures, and a mean counts every run.
            if all(measure in run for run in runs):
                rows.append(Row(settings, measure, *estimate([run[measure] for run in runs])))
    return rows


def write_tables(folder: Path, rows: list[Row]) -> None:
    plan, entries = read_plan(folder), read_entries(folder)
    keys = list(plan.points[0][1])
    write_table(
        folder / "summary.csv",
        [*keys, "measure", "runs", "mean", "low", "high"],
        (
            [*row.settings.values(), row.measure, row.runs, row.mean, row.low, row.high]
            for row in rows
        ),
    )
    write_table(
        folder / "runs.csv",
        [*keys, "seed", "digest", "measure", "value"],
        (
            [*settings.values(), seed, entry.digest, *measured]
            for key, settings in plan.points
            for seed in plan.seeds
            if (entry := entries.get((key, seed)))
            for measured in entry.measures.items()
        ),
    )


def charts(rows: list[Row]) -> dict[str, alt.LayerChart]:
    """One for each measure that is not the same everywhere."""
    by_measure: dict[str, list[Row]] = {}
    for row in rows:
        by_measure.setdefault(row.measure, []).append(row)
    return {
        measure: interval_chart(found, measure.replace("_", " "))
        for measure, found in by_measure.items()
        if len({bound for row in found for bound in (row.mean, row.low or row.mean)}) > 1
    }


def finishing_charts(folder: Path) -> dict[str, Any]:
    """With `[network]`, one chart of each point's curve, as far as every seed got."""
    plan, entries, curves, bounds = read_plan(folder), read_entries(folder), {}, []
    for key, settings in plan.points:
        runs = [entries[key, seed] for seed in plan.seeds if (key, seed) in entries]
        if runs and all(run.curve for run in runs):
            columns = zip(*(run.curve for run in runs), strict=True)
            curve = [None if None in column else fmean(column) for column in columns]
            curves[", ".join(settings.values())] = curve
            bounds.append(fmean(run.measures["bound_seconds"] for run in runs))
    return {"finished": finishing_chart(curves, min(bounds))} if curves else {}


def interval_chart(rows: list[Row], title: str) -> alt.LayerChart:
    """The grid's first key runs along x, and the others set the series."""
    keys = list(rows[0].settings)
    points = [
        {
            "x": next(iter(row.settings.values()), "all"),
            "series": ", ".join(list(row.settings.values())[1:]),
            "mean": row.mean,
            "low": row.low,
            "high": row.high,
        }
        for row in rows
    ]
    series = list(dict.fromkeys(str(point["series"]) for point in points))
    legend = alt.Legend(title=", ".join(keys[1:])) if keys[1:] else None
    base = alt.Chart({"values": points}, width=760, height=260).encode(
        x=alt.X("x:N", sort=None, title=keys[0] if keys else "", axis=alt.Axis(labelAngle=0)),
        xOffset=alt.XOffset("series:N", sort=series),
        color=alt.Color("series:N", scale=alt.Scale(domain=series), legend=legend),
    )
    scale = alt.Scale(zero=False)
    bars = base.mark_rule().encode(y=alt.Y("low:Q", title=title, scale=scale), y2="high:Q")
    means = base.mark_point(filled=True, size=60, opacity=1).encode(
        y=alt.Y("mean:Q", title=title, scale=scale),
        shape=alt.Shape("series:N", scale=alt.Scale(domain=series), legend=legend),
    )
    return alt.LayerChart(layer=[bars, means])


def write_report(folder: Path, rows: list[Row]) -> Path:
    plan, drawn = read_plan(folder), charts(rows)
    done = sum(row.runs for row in rows if row.measure == "ok")
    failed = round(sum(row.runs * (1 - row.mean) for row in rows if row.measure == "ok"))
    overview = (
        f"{done} of {len(plan.points) * len(plan.seeds)} runs are done: {len(plan.points)} "
        f"settings by {len(plan.seeds)} seeds. A check failed in {failed}. Bars are 95% intervals."
    )
    steady = {row.measure: row.mean for row in rows if row.measure not in drawn}
    same = ", ".join(f"{name.replace('_', ' ')} {value:g}" for name, value in steady.items())
    sections = [Section("Runs", [overview, f"The same in every run: {same or 'nothing'}."])]
    for chart in finishing_charts(folder).values():
        caption = (
            "Each percentile is a mean over the seeds. The bound is the least of the settings'."
        )
        sections.append(Section("Peers finished over time", [caption, chart]))
    for measure, chart in drawn.items():
        found = [row for row in rows if row.measure == measure]
        table = Table(
            [*found[0].settings, "mean", "low", "high", "runs"],
            [[*row.settings.values(), row.mean, row.low, row.high, row.runs] for row in found],
        )
        sections.append(Section(measure.replace("_", " ").capitalize(), [chart, table]))
    return write_document(folder / "report.html", "Subspan sweep", sections)
