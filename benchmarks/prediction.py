"""Seconds in memory against seconds on real TCP: python -m benchmarks.prediction (as root)

Each case is a network and a scheme. It runs with standalone peers in network namespaces, and in
memory on the same overlay. The time is the last peer's, as a median over turns and over seeds.
Settle the model's constants with --tuning, whose cases are others than the published ones.
"""

import math
import sys
import tempfile
from itertools import product
from pathlib import Path
from statistics import median
from typing import NamedTuple

import altair as alt

import testbed
from benchmarks.wan import command
from benchmarks.wan.cases import KIB, MIB, QUEUE_MS, Case, Run
from benchmarks.wan.runs import Results
from testbed.reports.charts import save_chart

SCHEMES = "coded", "pieces"
CHART = command.ROOT / "docs/images/prediction.svg"
CLOSE, CLOSE_SHARE, FAR_FACTOR, DIFFERENT = 0.2, 0.9, 1.5, 1.15

# Both lists were fixed before any of their cases was run.
PUBLISHED = [
    Case(3, "line", 1 * MIB, mbit=10, ms=25),
    Case(3, "complete", 128 * KIB, mbit=50, ms=50),
    Case(4, "ring", 512 * KIB, mbit=2, ms=10),
    Case(4, "complete", 4 * MIB, mbit=25, ms=10),
    Case(5, "ring", 1 * MIB, mbit=10, ms=10, loss=0.01),
    Case(6, "3-regular", 128 * KIB, mbit=10, ms=50),
    Case(6, "3-regular", 4 * MIB, mbit=10, ms=25),
    Case(6, "3-regular", 1 * MIB, mbit=10, ms=25, loss=0.01),
    Case(6, "complete", 2 * MIB, mbit=20, ms=50),
    Case(8, "3-regular", 512 * KIB, mbit=2, ms=50, loss=0.01),
    Case(8, "4-regular", 1 * MIB, mbit=5, ms=5),
    Case(10, "3-regular", 256 * KIB, mbit=5, ms=100),
    Case(10, "4-regular", 1 * MIB, mbit=5, ms=25, loss=0.005),
    Case(12, "4-regular", 1 * MIB, mbit=5, ms=40),
    Case(12, "3-regular", 512 * KIB, mbit=20, ms=25),
]
TUNING = [
    Case(3, "complete", 2 * MIB, mbit=8, ms=15),
    Case(4, "line", 256 * KIB, mbit=30, ms=40),
    Case(4, "ring", 768 * KIB, mbit=15, ms=30, loss=0.01),
    Case(5, "complete", 384 * KIB, mbit=3, ms=20),
    Case(6, "ring", 3 * MIB, mbit=20, ms=20),
    Case(7, "4-regular", 192 * KIB, mbit=8, ms=80),
    Case(7, "4-regular", 1536 * KIB, mbit=8, ms=15, loss=0.02),
    Case(8, "3-regular", 1536 * KIB, mbit=15, ms=60),
    Case(9, "4-regular", 640 * KIB, mbit=3, ms=35, loss=0.005),
    Case(11, "4-regular", 768 * KIB, mbit=4, ms=8),
]


class Row(NamedTuple):
    case: Case
    scheme: str
    measured: float
    predicted: float

    @property
    def ratio(self):
        failed = math.inf in (self.measured, self.predicted)
        return math.inf if failed else self.predicted / self.measured


def predict(case, scheme, seed, model):
    with tempfile.TemporaryDirectory() as folder:
        settings = case.settings(scheme, Path(folder)) | {
            "content.size": case.size,
            "network.model": model,
            "network.upload": f"{case.mbit} Mbit",
            "network.latency": f"{case.ms} ms",
            "network.loss": case.loss,
            "network.queue": f"{QUEUE_MS} ms",
            "inference.method": "off",
            "testbed.report": False,
        }
        result = testbed.run(seed=seed, settings=settings, transport="memory")
    return result.network.seconds.max or math.inf


def judge(rows):
    close = sum(abs(row.ratio - 1) <= CLOSE for row in rows)
    worst = max(max(row.ratio, 1 / row.ratio) for row in rows)
    apart, misranked = 0, []
    for case in dict.fromkeys(row.case for row in rows):
        quick, slow = sorted((row for row in rows if row.case == case), key=lambda r: r.measured)
        if slow.measured > DIFFERENT * quick.measured:
            apart += 1
            if slow.predicted <= quick.predicted:
                misranked.append(f"\n  not at {case}")
    met = [
        command.verdict(
            close / len(rows) >= CLOSE_SHARE,
            f"Within {CLOSE:.0%}: {close} of {len(rows)} cases (at least {CLOSE_SHARE:.0%})",
        ),
        command.verdict(
            worst <= FAR_FACTOR, f"Furthest off: a factor of {worst:.2f} (at most {FAR_FACTOR})"
        ),
        command.verdict(
            not misranked,
            f"Ranked alike: {apart - len(misranked)} of the {apart} networks on which the schemes "
            f"differ by over {DIFFERENT - 1:.0%}{''.join(misranked)}",
        ),
    ]
    return all(met)


def draw(rows, path):
    points = [
        row._asdict() | {"case": str(row.case), "loss": "some" if row.case.loss else "none"}
        for row in rows
        if row.ratio < math.inf
    ]
    times = [point[key] for point in points for key in ("measured", "predicted")] or [1]
    ends = min(times) / 1.3, max(times) * 1.3
    scale, axis = alt.Scale(type="log", domain=ends, nice=False), alt.Axis(format="~g")
    x = alt.X("measured:Q", scale=scale, axis=axis, title="Seconds on real TCP")
    y = alt.Y("predicted:Q", scale=scale, axis=axis, title="Seconds predicted")
    guide = [
        {"measured": end, "predicted": end, "low": end * (1 - CLOSE), "high": end * (1 + CLOSE)}
        for end in ends
    ]
    diagonal = alt.Chart(alt.Data(values=guide)).encode(x)
    failed = f" {len(rows) - len(points)} cases failed." if len(points) < len(rows) else ""
    chart = alt.layer(
        diagonal.mark_area(color="#888888", opacity=0.2, clip=True).encode(
            y=alt.Y("low:Q", scale=scale, axis=axis, title="Seconds predicted"), y2="high:Q"
        ),
        diagonal.mark_line(color="#888888", strokeWidth=1).encode(y),
        alt.Chart(alt.Data(values=points))
        .mark_point(filled=True, size=60, opacity=0.9)
        .encode(x, y, color="scheme:N", shape="loss:N"),
        title=alt.Title(
            "Time until the last peer has the file",
            subtitle=f"The band is within {CLOSE:.0%} of the measured time.{failed}",
        ),
    )
    save_chart(chart.properties(width=380, height=380), path)


def read_flags(arguments):
    flags = command.parser(__doc__, "prediction.jsonl")
    flags.add_argument("--tuning", action="store_true", help="use the other list of cases")
    flags.add_argument("--networks", type=int, nargs="+", metavar="N", help="only these, from 1")
    flags.add_argument("--model", default="tcp", help="network.model")
    flags.add_argument("--chart", type=Path, help="by default the manual's, after a whole run")
    chosen = flags.parse_args(arguments)
    listed = dict(enumerate(TUNING if chosen.tuning else PUBLISHED, 1))
    if not listed.keys() >= set(chosen.networks or ()):
        flags.error(f"the networks are numbered from 1 to {len(listed)}")
    chosen.cases = {number: listed[number] for number in chosen.networks or listed}
    whole = [*chosen.cases.values()] == PUBLISHED and chosen.model == "tcp" and chosen.turns >= 3
    chosen.chart = chosen.chart or (CHART if whole else None)
    return chosen


def main(arguments=None):
    flags = read_flags(arguments)
    results, turns, cases = Results(flags.results), range(1, flags.turns + 1), flags.cases.values()
    if not flags.stored:
        command.prepare()
        every = product(turns, cases, SCHEMES)
        results.measure([Run(scheme, case, turn) for turn, case, scheme in every], flags.jobs)
    rows = []
    print(f"| | network | scheme | real TCP (range) | predicted | error |\n{'| --- ' * 6}|")
    for (number, case), scheme in product(flags.cases.items(), SCHEMES):
        if not (outcomes := results.outcomes(scheme, case, flags.turns)):
            sys.exit(f"{flags.results} lacks {flags.turns} turns of {scheme} at {case}")
        predicted = median(predict(case, scheme, seed, flags.model) for seed in turns)
        rows.append(row := Row(case, scheme, command.median_seconds(outcomes), predicted))
        times = [outcome.last for outcome in outcomes]
        print(
            f"| {number} | {case} | {scheme} | {row.measured:.2f} ({min(times):.2f} to "
            f"{max(times):.2f}) | {predicted:.2f} | {row.ratio - 1:+.0%} |",
            flush=True,
        )
    print("", *(results.conditions(each, cases, flags.turns) for each in SCHEMES), "", sep="\n")
    if flags.chart:
        draw(rows, flags.chart)
    return 0 if judge(rows) else 1


if __name__ == "__main__":
    sys.exit(main())
