"""The reproduction's tables, charts and page."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import altair as alt
import msgspec
from msgspec import Struct
from msgspec.structs import astuple

from subspan.stored import read_stored
from testbed.experiments.reproduction.distances import Distance
from testbed.experiments.reproduction.table1 import FITTED_PACKETS, POLICIES, Cell
from testbed.reports.charts import save_chart
from testbed.reports.document import Section, Table, write_document
from testbed.tables import write_table

FORMAT = 1
STORED = "reproduction.json"

_METHOD = (
    "Three clusters in a chain, unit links both ways, n = 50, GF(2^8), no waiting, and the paper's "
    "parameters for every cell. Times are slots from a peer's first packet until it can decode."
)
FITTED = (
    f"n = {FITTED_PACKETS} was fitted: the paper does not give n, the packets in a generation, "
    "and times grow with it."
)
TRADES = "A rewiring moves one link, or two if it is a trade, in which two links swap ends."


class Reproduction(Struct, frozen=True):
    format: int
    seeds: int
    table: list[Cell]
    distances: list[Distance]
    other_packets: list[Cell] = []  # the table's first row again, at other n


def times_table(cells: list[Cell]) -> Table:
    return _by_row(cells, lambda cell: _with_aside(cell.time, cell.paper, ".2f"))


def packets_table(found: Reproduction) -> Table:
    """One row's times at each n, with how far each is from the paper's."""
    row = {cell.clusters for cell in found.other_packets}
    cells = [*found.other_packets, *(cell for cell in found.table if cell.clusters in row)]
    rows: dict[int, list[object]] = {}
    for cell in sorted(cells, key=lambda cell: cell.packets):
        name = f"{cell.packets}{' (fitted)' if cell.packets == FITTED_PACKETS else ''}"
        off = "" if cell.deviation is None else f" ({cell.deviation:+.0%})"
        rows.setdefault(cell.packets, [name]).append(f"{cell.time:.2f}{off}")
    return Table(["n", *POLICIES], list(rows.values()))


def packets_title(found: Reproduction) -> str:
    row = found.other_packets[0].clusters.replace(",", "-")
    return f"The row {row} at other n (how far from the paper's)"


def rewirings_table(cells: list[Cell]) -> Table:
    return _by_row(cells, lambda cell: _with_aside(cell.rewirings, cell.links_moved, ".1f"))


def read(folder: Path) -> Reproduction:
    return read_stored(folder / STORED, Reproduction, FORMAT, "a reproduction")


def charts(found: Reproduction) -> dict[str, Any]:
    return {
        "times": _times(found.table),
        "rewirings": _rewirings(found.table),
        "distances": _distances(found.distances),
    }


def write(folder: Path, found: Reproduction) -> Path:
    (folder / STORED).write_bytes(msgspec.json.encode(found))
    for name, cells in (("table1", found.table), ("other_n", found.other_packets)):
        if cells:
            write_table(folder / f"{name}.csv", Cell.__struct_fields__, map(astuple, cells))
    write_table(
        folder / "distances.csv",
        ("bottleneck", "cluster", "other_cluster", "slot", "distance"),
        ((each.bottleneck, *each.clusters, each.slot, each.distance) for each in found.distances),
    )
    drawn = charts(found)
    for name, chart in drawn.items():
        save_chart(chart, folder / f"{name}.svg")
    means = f"Means of {found.seeds} seeds, with the paper's in brackets."
    other_n: list[str | Table] = (
        [f"{packets_title(found)}:", packets_table(found)] if found.other_packets else []
    )
    moved = f"Links moved are in brackets. {TRADES}"
    sections = [
        Section(
            "Table 1: mean collection time",
            [_METHOD, means, times_table(found.table), FITTED, *other_n, drawn["times"]],
        ),
        Section(
            "Rewirings against cluster size",
            [drawn["rewirings"], moved, rewirings_table(found.table)],
        ),
        Section("D_S within and between clusters", [drawn["distances"]]),
    ]
    return write_document(folder / "report.html", "The paper's simulations, run again", sections)


def _with_aside(value: float, aside: float | None, form: str) -> str:
    return f"{value:{form}}" + ("" if aside is None else f" ({aside:{form}})")


def _by_row(cells: list[Cell], shown: Callable[[Cell], str]) -> Table:
    rows: dict[str, list[object]] = {}
    for cell in cells:
        rows.setdefault(cell.clusters, [cell.clusters.replace(",", "-")]).append(shown(cell))
    return Table(["clusters", *POLICIES], list(rows.values()))


def _against_size(values: list[dict[str, Any]], title: str) -> Any:
    policies = alt.Scale(domain=list(POLICIES[1:]))
    return alt.Chart({"values": values}, width=560, height=280).encode(
        x=alt.X("size:Q", title="nodes in the third cluster"),
        y=alt.Y("value:Q", title=title, scale=alt.Scale(zero=False)),
        color=alt.Color("policy:N", scale=policies),
        shape=alt.Shape("policy:N", scale=policies),
    )


def _point(cell: Cell, value: float, **more: str) -> dict[str, Any]:
    return {
        "size": int(cell.clusters.split(",")[-1]),
        "policy": cell.policy,
        "value": value,
        **more,
    }


def _times(cells: list[Cell]) -> Any:
    values = [_point(cell, cell.time, whose="ours") for cell in cells if cell.policy != "none"]
    values += [_point(cell, cell.paper, whose="the paper's") for cell in cells if cell.paper]
    chart = _against_size(values, "mean collection time (slots)").mark_line(point=True)
    dashed = chart.encode(strokeDash=alt.StrokeDash("whose:N", legend=None))
    return dashed.properties(title="Ours solid, the paper's dashed")


def _rewirings(cells: list[Cell]) -> Any:
    values = [_point(cell, cell.rewirings) for cell in cells if cell.policy != "none"]
    return _against_size(values, "rewirings").mark_line(point=True)


def _distances(distances: list[Distance]) -> Any:
    values = [
        {
            "bottleneck": f"bottlenecks of rate {each.bottleneck:g}",
            "clusters": "{} and {}".format(*each.clusters),
            "kind": "within" if len(set(each.clusters)) == 1 else "between",
            "slot": each.slot,
            "distance": each.distance,
        }
        for each in distances
    ]
    chart = alt.Chart({"values": values}, width=300, height=240).mark_line()
    return chart.encode(
        x="slot:Q",
        y=alt.Y("distance:Q", title="D_S"),
        color="clusters:N",
        strokeDash=alt.StrokeDash("kind:N", title=None),
        column=alt.Column("bottleneck:N", title=None),
    )
