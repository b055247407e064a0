"""Bottlenecks against planted cuts: python -m benchmarks.bottlenecks [GRAPHS [FIRST_SEED]]"""

import sys
import tempfile
from collections import Counter, defaultdict
from pathlib import Path

from benchmarks.planted_cuts import CLOCKS, KINDS, planted, well_connected
from benchmarks.swarm import check
from subspan.scenario.reading import load_scenario
from testbed.runner import Options, execute
from testbed.scenario.setup import prepare

COLUMNS = ("graphs", "found", "undecided", "false", "remedies", "kept")


def play(case, added=()):
    with tempfile.TemporaryDirectory() as folder:
        settings = {"rewiring.add_links": added, "inference.method": "off"} if added else {}
        scenario = load_scenario(case.scenario(Path(folder)), settings)
        return execute(prepare(scenario), Options("memory"))


def finished(outcome, group):
    return max(outcome.records[name].completed for name in group) * (outcome.timeline.tick or 1)


def judge(case):
    """What one graph adds to each column. A report is false if its true flow is above 0.6 of the
    source's, or if the testbed's own check fails."""
    outcome, row = play(case), Counter(graphs=1)
    result, sent = outcome.result, case.source_rate()
    shares = [case.flow_into(each.behind) / sent for each in result.bottlenecks]
    row["reports"], row["above half"] = len(shares), sum(share > 0.5 + 1e-6 for share in shares)
    row["false"] = max(sum(s > 0.6 for s in shares), result.checks.bottleneck == "failed")
    row["undecided"] = bool(result.flow.doubt)
    rate = case.flow_into(case.behind) if case.behind else None
    for each in result.bottlenecks if case.behind else ():
        if len(case.behind & {*each.behind}) >= 0.9 * len(case.behind | {*each.behind}):
            row["found"] = abs(each.rate - rate) <= 0.25 * rate
            if remedy := each.remedy:
                after = finished(play(case, remedy.links), each.behind)
                gained = finished(outcome, each.behind) - after
                row["remedies"], row["share"] = 1, gained / (remedy.before - remedy.after)
                row["kept"] = row["share"] >= 0.5
    if row["false"] or (case.behind and not (row["found"] and row["kept"])):
        told = [(len(b.behind), round(b.rate, 3), round(b.error, 3)) for b in result.bottlenecks]
        print(
            f"  seed {case.seed}, {case.clock}: planted {len(case.behind)} at {rate} of {sent:g}; "
            f"told {told} {result.flow.doubt}; share of the gain {row['share']:.2f}",
            flush=True,
        )
    return row


def main(graphs=300, first_seed=1, step=1):
    table, shares = defaultdict(Counter), []
    for seed in range(int(first_seed), int(first_seed) + int(graphs), int(step)):
        clock, kind = CLOCKS[seed % 3], KINDS[seed % 4]
        if (clock, kind) == ("free", "shared"):  # a limit leaks there, by no known amount
            clock = "slots"
        row = judge(planted(seed, clock, kind))
        shares += [row["share"]] * row["remedies"]
        for key in (kind, clock, "all planted"):
            table[key].update(row)
        table["well connected"].update(judge(well_connected(seed, clock)))
        if table["all planted"]["graphs"] % 36 == 0:
            report(table, shares)
    return 0 if report(table, shares) else 1


def report(table, shares):
    print(f"{'':16}", *(f"{column:>9}" for column in COLUMNS))
    for key in (*KINDS, *CLOCKS, "all planted", "well connected"):
        print(f"{key:16}", *(f"{table[key][column]:9d}" for column in COLUMNS))
    cuts, well = table["all planted"], table["well connected"]
    print(f"well connected: {well['reports']} reports, {well['above half']} truly above a half")
    shares.sort()
    tenths = (f"{shares[len(shares) * tenth // 10]:.2f}" for tenth in (1, 5, 9))
    print("gain over promise, percentiles 10, 50 and 90:", *tenths)
    met = [
        check("planted cuts found, in %", 100 * cuts["found"] / cuts["graphs"], 95),
        check("false reports", cuts["false"] + well["false"], 0, at_most=True),
        check("half of the promised gain, in %", 100 * cuts["kept"] / cuts["graphs"], 90),
    ]
    return all(met)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
