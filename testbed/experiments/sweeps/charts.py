"""A sweep's charts, each about as wide as a paper's column or a phone."""

import json
from collections.abc import Iterator, Sequence
from itertools import cycle, islice
from statistics import fmean
from typing import Any, NamedTuple

import altair as alt

from subspan.text import printable
from testbed.experiments.sweeps.comparison import Comparison, Contest
from testbed.experiments.sweeps.quantities import MEASURES, Quantity, as_numbers
from testbed.experiments.sweeps.statistics import FEW_RUNS
from testbed.experiments.sweeps.stored import Setting
from testbed.reports.charts import PALETTE

MOST_CONTESTS = 6
_MOST_CURVES = 12
_WIDTH, _HEIGHT = 300, 200
_LOG_FROM = 16  # the largest value over the smallest
# The three lists' lengths differ, so a look recurs only after many series, even in grey.
_DASHES = [[1, 0], [7, 3], [2, 2], [9, 3, 2, 3], [4, 5], [13, 3]]
_SHAPES = ["circle", "square", "triangle-up", "diamond", "cross"]
_TICKS = {"tickCount": 5, "labelFlush": False, "labelSeparation": 6}
_IN_SLOTS = ("slots", "mean_collection_time")  # beside seconds, they would only confuse


class Figure(NamedTuple):
    name: str  # of the exported file
    title: str
    chart: Any


def leading_figures(found: Comparison) -> Iterator[Figure]:
    """For each contest, the finishing curves and time against bytes."""
    for number, contest in enumerate(found.contests[:MOST_CONTESTS], 1):
        tail, given = (f"-{number}", f": {contest.given}") if contest.given else ("", "")
        if chart := _finishing(found, contest):
            yield Figure(f"finished{tail}", f"Peers finished over time{given}", chart)
        if found.key and (chart := _time_against_cost(found, contest)):
            cost = "packets" if found.cost == "packets" else "bytes"
            yield Figure(f"time_against_{cost}{tail}", f"Time against {cost}{given}", chart)


def measure_figures(found: Comparison) -> Iterator[Figure]:
    """One for each measure that is not the same in every run, the compared ones first."""
    settings = found.sweep.settings
    for measure in dict.fromkeys([found.time, found.cost, *MEASURES]):
        values = {value for each in settings for value in each.by_seed(measure).values()}
        if len(values) > 1 and not (measure in _IN_SLOTS and found.time == "seconds_p99"):
            yield Figure(measure, MEASURES[measure].label, _by_setting(found, measure))


def _looks(series: Sequence[str], title: str | None, *channels: str) -> dict[str, Any]:
    """Encodings that share one legend."""
    columns = max(1, min(3, 42 // (max(map(len, series)) + 6)))
    symbol: dict[str, Any] = {"symbolSize": 600, "symbolType": "stroke", "symbolStrokeWidth": 2}
    if "shape" in channels:
        symbol = {"symbolSize": 80, "symbolStrokeWidth": 0}
    legend = alt.Legend(
        title=title,
        orient="bottom",
        columns=columns,
        labelLimit=_WIDTH - 30,
        titleLimit=_WIDTH,
        symbolOpacity=1,
        **symbol,
    )
    ranges: dict[str, Sequence[Any]] = {"color": PALETTE, "strokeDash": _DASHES, "shape": _SHAPES}
    return {
        channel: {
            "field": "series",
            "type": "nominal",
            "scale": {
                "domain": series,
                "range": list(islice(cycle(looks), len(series))),
            },
            "legend": legend if series[1:] else None,
        }
        for channel, looks in ranges.items()
        if channel in ("color", *channels)
    }


def _names(settings: Sequence[Setting], keys: Sequence[str]) -> list[str]:
    return [printable(setting.name(keys)) for setting in settings]


def _finishing(found: Comparison, contest: Contest) -> Any:
    """Each percentile is a mean over the seeds, and a curve ends where any seed's does."""
    settings = [each for each in contest.settings if all(run.curve for run in each.runs)]
    settings = settings[:: max(1, -(-len(settings) // _MOST_CURVES))]
    if not settings:
        return None
    names, points = _names(settings, [found.key] if found.key else []), []
    for name, setting in zip(names, settings, strict=True):
        columns = zip(*(run.curve for run in setting.runs), strict=True)
        curve = [fmean(column) for column in columns if None not in column]
        for share, seconds in enumerate([*curve[:1], *curve]):
            points.append({"series": name, "seconds": seconds, "share": share})
    lines = (
        alt.Chart({"values": points}, width=_WIDTH, height=_HEIGHT)
        .mark_line(strokeWidth=2, interpolate="step-after")
        .encode(
            x=alt.X("seconds:Q", title="Time (s)", scale={"zero": True}, axis=_TICKS),
            y=alt.Y("share:Q", title="Peers that have it (%)", scale={"domain": [0, 100]}),
            order="share:Q",
            **_looks(names, found.key, "strokeDash"),
        )
    )
    bound = min(setting.mean("bound_seconds") or 0 for setting in settings)
    at = alt.Chart({"values": [{"seconds": bound}]}).encode(x="seconds:Q")
    label = at.mark_text(text="bound", align="left", baseline="bottom", y=-3, color="#666666")
    return alt.layer(at.mark_rule(color="#888888"), label, lines)


def _time_against_cost(found: Comparison, contest: Contest) -> Any:
    time, cost = found.sweep.unit(found.time), found.sweep.unit(found.cost)
    names = _names(contest.settings, [found.key or ""])
    points: list[dict[str, Any]] = [
        {
            "series": name,
            "time": (setting.mean(found.time) or 0) / time.size,
            "cost": (setting.mean(found.cost) or 0) / cost.size,
        }
        for name, setting, standing in zip(
            names, contest.settings, contest.standings[found.time], strict=True
        )
        if standing.finding != "unfinished"
    ]
    if not points:
        return None
    room = {axis: {"domain": [0, 1.08 * max(p[axis] for p in points)]} for axis in ("cost", "time")}
    return (
        alt.Chart({"values": points}, width=_WIDTH, height=_HEIGHT)
        .mark_point(filled=True, size=110, opacity=0.9)
        .encode(
            x=alt.X("cost:Q", title=cost.title, scale=room["cost"], axis=_TICKS),
            y=alt.Y("time:Q", title=time.title, scale=room["time"], axis=_TICKS),
            **_looks(names, found.key, "shape"),
        )
    )


def _by_setting(found: Comparison, measure: str) -> Any:
    """A key of numbers gets an axis, with a line for each series. Names are listed downwards."""
    sweep, unit = found.sweep, found.sweep.unit(measure)
    varied = sorted(sweep.varied(), key=lambda key: key == found.key)
    along = next(filter(sweep.is_numeric, varied), None)
    others = [key for key in varied if key != along] if along else varied[-1:]
    means, runs = [], []
    for setting in (each for each in sweep.settings if each.by_seed(measure)):
        at = setting.values[along] if along else printable(setting.name(varied))
        where: dict[str, Any] = {"at": at, "series": printable(setting.name(others))}
        count, mean, low, high = setting.bounded(measure)
        means.append(where | {"value": mean / unit.size})
        if count > FEW_RUNS and low is not None and high is not None:
            means[-1] |= {"low": low / unit.size, "high": high / unit.size}
        elif count > 1:
            runs += [where | {"value": v / unit.size} for v in setting.by_seed(measure).values()]
    series = list(dict.fromkeys(_names(sweep.settings, others)))
    looks = _looks(series, ", ".join(others), "shape", "strokeDash")
    dashes, shape = looks.pop("strokeDash") | {"legend": None}, looks.pop("shape")
    place: dict[str, Any]
    if along:
        place, value = {"x": _number_axis(along, sweep.values(along), [*means, *runs])}, "y"
        width, height = _WIDTH, _HEIGHT
    else:
        rows = [name for each in found.contests for name in _names(each.settings, varied)]
        axis = {"labelLimit": 170, "ticks": False, "labelPadding": 6}
        place, value = {"y": alt.Y("at:N", sort=rows, title=None, axis=axis)}, "x"
        width, height = _WIDTH + 30 - min(170, 6 * max(map(len, rows))), 26 * len(rows)
        looks["color"]["legend"] = shape["legend"] = None

    def layer(points: list[dict[str, Any]], field: str = "value") -> Any:
        axis = {"title": unit.title, "scale": {"zero": True}, "axis": _TICKS}
        encoded: dict[str, Any] = {value: {"field": field, "type": "quantitative", **axis}}
        chart = alt.Chart({"values": points}, width=width, height=height)
        return chart.encode(**place, **looks, **encoded)

    bars = layer([each for each in means if "low" in each], "low").mark_rule(strokeWidth=1.5)
    layers = [
        bars.encode(**{f"{value}2": "high:Q"}),
        layer(runs).mark_circle(size=22, opacity=0.55),
        layer(means).mark_point(size=90, opacity=1, strokeWidth=1.8).encode(shape=shape),
    ]
    if along:
        layers.insert(0, layer(means).mark_line(strokeWidth=1.5).encode(strokeDash=dashes))
    return alt.layer(*layers)


def _number_axis(key: str, values: Sequence[str], points: list[dict[str, Any]]) -> alt.X:
    """Also turns each point's `at` into its number."""
    numbers, kind = as_numbers(key, values) or ({}, "")
    least, most = min(numbers.values()), max(numbers.values())
    is_log = 0 < _LOG_FROM * least <= most
    unit = Quantity(key, kind).unit(least if is_log else most)
    for point in points:
        point["at"] = numbers[point["at"]] / unit.size
    scale = {"type": "log" if is_log else "linear", "nice": False, "padding": 14}
    axis: dict[str, Any] = {"format": ",.6~r", "labelOverlap": "greedy", "labelSeparation": 6}
    texts = sorted(numbers, key=numbers.__getitem__)
    ticks, title = [numbers[text] / unit.size for text in texts], unit.title
    axis |= {"values": ticks} if len(ticks) <= 8 else {"tickCount": 6}
    if is_log and kind and "values" in axis:  # no one unit suits them all, so each has its own
        labels = [f"{text} {kind}" if text.isdecimal() else text for text in texts]
        axis["labelExpr"], title = f"{json.dumps(labels)}[indexof({ticks}, datum.value)]", key
    title += ", on a log scale" * is_log
    return alt.X("at:Q", title=title, scale=scale | ({} if is_log else {"zero": False}), axis=axis)
