"""Charts of runs with `[network]`: who had the file when, and how full the underlay was."""

from collections.abc import Mapping, Sequence
from typing import Any

import altair as alt

from subspan.text import printable
from testbed.results.network import CableLoad


def finishing_chart(curves: Mapping[str, Sequence[float | None]], bound: float | None) -> Any:
    """Each curve has the seconds by which 1, 2, ... 100 percent had finished."""
    points = [
        {"line": printable(name), "seconds": seconds, "share": percent}
        for name, curve in curves.items()
        for percent, seconds in enumerate([curve[0], *curve])
        if seconds is not None
    ]
    legend = alt.Legend(title=None, labelLimit=320) if len(curves) > 1 else None
    lines = (
        alt.Chart({"values": points}, width=720, height=260)
        .mark_line(interpolate="step-after")
        .encode(
            x=alt.X("seconds:Q", title="seconds", scale=alt.Scale(zero=True)),
            y=alt.Y("share:Q", title="% of honest peers", scale=alt.Scale(domain=[0, 100])),
            color=alt.Color("line:N", sort=list(map(printable, curves)), legend=legend),
            order="share:Q",
        )
    )
    if not bound:
        return lines
    at = alt.Chart({"values": [{"seconds": bound}]}).encode(x="seconds:Q")
    label = at.mark_text(text="bound for the last peer", align="right", dx=-5, y=10)
    return alt.layer(lines, at.mark_rule(strokeDash=[4, 4], color="#888888"), label)


def load_chart(cables: Sequence[CableLoad]) -> Any:
    """As a share of capacity where every cable has one, and else in megabytes."""
    limited = all(cable.used is not None for cable in cables)
    values = [
        {
            "cable": printable(f"{u[:24]} to {v[:24]} ({cable.overlay_links})"),
            "load": 100 * (cable.used or 0) if limited else cable.bytes / 1e6,
        }
        for cable in cables
        for u, v in [cable.labels if cable.labels[0] != cable.labels[1] else cable.ends]
    ]
    chart = alt.Chart({"values": values}, width=560, height=14 * len(values)).mark_bar(
        color="#0072b2"
    )
    return chart.encode(
        x=alt.X("max(load):Q", title="% of its capacity over the run" if limited else "MB carried"),
        y=alt.Y("cable:N", sort=None, title=None, axis=alt.Axis(labelLimit=320)),
    )
