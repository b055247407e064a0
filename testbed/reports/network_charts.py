"""Charts of runs with `[network]`: who had the file when, and how full the underlay was."""

from collections.abc import Mapping, Sequence
from typing import Any

import altair as alt

from subspan.text import printable
from testbed.reports.charts import PALETTE
from testbed.results.network import CableLoad, MessageResult
from testbed.results.wording import size_in_words

_CABLES = 14
_MOST_POINTS = 50


def finishing_chart(
    curves: Mapping[str, Sequence[float | None]],
    bound: float | None,
    width: int = 720,
    of: str = "honest peers",
) -> Any:
    """Each curve has the seconds by which 1, 2, ... 100 percent had finished."""
    points = [
        {"line": printable(name), "seconds": seconds, "share": percent}
        for name, curve in curves.items()
        for percent, seconds in enumerate([curve[0], *curve])
        if seconds is not None
    ]
    legend = alt.Legend(title=None, labelLimit=320) if len(curves) > 1 else None
    ticks = alt.Axis(tickCount=width // 70, format="~g")
    lines = (
        alt.Chart({"values": points}, width=width, height=240)
        .mark_line(interpolate="step-after")
        .encode(
            x=alt.X("seconds:Q", title="seconds", scale=alt.Scale(zero=True), axis=ticks),
            y=alt.Y("share:Q", title=f"% of {of}", scale=alt.Scale(domain=[0, 100])),
            color=alt.Color("line:N", sort=list(map(printable, curves)), legend=legend),
            order="share:Q",
        )
    )
    if not bound:
        return lines
    at = alt.Chart({"values": [{"seconds": bound}]}).encode(x="seconds:Q")
    label = at.mark_text(
        text="best possible for the last one", angle=270, align="right", dy=-8, y=4
    )
    return alt.layer(lines, at.mark_rule(strokeDash=[4, 4], color="#888888"), label)


def messages_chart(messages: Sequence[MessageResult]) -> Any:
    lines = {"99% of the peers": "p99", "half of the peers": "p50"}
    values = [
        {"message": number, "line": line, "seconds": getattr(message.seconds, rank)}
        for number, message in enumerate(messages, 1)
        for line, rank in lines.items()
    ]
    chart = alt.Chart({"values": values}, width=420, height=200)
    ticks = alt.Axis(tickMinStep=1, tickCount=min(6, len(messages) - 1), format="d")
    legend = alt.Legend(orient="bottom", title=None)
    return chart.mark_line(point=len(messages) <= _MOST_POINTS).encode(
        x=alt.X("message:Q", axis=ticks, scale=alt.Scale(zero=False, nice=False, padding=12)),
        y=alt.Y("seconds:Q", axis=alt.Axis(tickCount=5)),
        color=alt.Color("line:N", sort=list(lines), legend=legend),
    )


def load_chart(cables: Sequence[CableLoad]) -> Any:
    """As a share of capacity where every cable has one, and else in megabytes."""
    limited = all(cable.used is not None for cable in cables)
    loads: dict[str, float] = {}
    for cable in cables:  # the stretches of one sea cable share a name
        u, v = (printable(label[:18]) for label in cable.labels)
        name = f"within {u}" if cable.labels[0] == cable.labels[1] else f"{u} to {v}"
        loads.setdefault(name, 100 * (cable.used or 0) if limited else cable.bytes / 1e6)
    values = [{"cable": name, "load": load} for name, load in loads.items()][:_CABLES]
    title = "% of its capacity over the run" if limited else "MB carried"
    chart = alt.Chart({"values": values}, width=250, height=alt.Step(18)).mark_bar(color=PALETTE[0])
    return chart.encode(
        x=alt.X("load:Q", title=title, axis=alt.Axis(tickCount=4)),
        y=alt.Y("cable:N", sort=None, title=None, axis=alt.Axis(labelLimit=200)),
    )


def bytes_chart(parts: Mapping[str, int]) -> Any:
    total = sum(parts.values())
    values = [
        {"part": name, "share": size / total, "said": f"{size / total:.0%}, {size_in_words(size)}"}
        for name, size in parts.items()
    ]
    bars = alt.Chart({"values": values}, width=260, height=alt.Step(30)).encode(
        x=alt.X("share:Q", axis=None, scale=alt.Scale(domain=[0, 1.3])),
        y=alt.Y("part:N", sort=None, title=None, axis=alt.Axis(ticks=False, labelPadding=6)),
    )
    return alt.layer(
        bars.mark_bar(color=PALETTE[0]), bars.mark_text(align="left", dx=5).encode(text="said:N")
    )
