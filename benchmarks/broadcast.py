"""Streams on examples/broadcast.toml: coding against GossipSub and Reed-Solomon.

python -m benchmarks.broadcast [--seeds N] [--keep FILE] [CASE ...]

`home` and `mixed` are the published set-up, and are held to its table. The other cases have 200
peers and four messages, and each changes one more thing. A figure is the median over all messages
but the first, and then over the seeds.
With --keep, runs are added to a file as they end, and those that it holds are not repeated.
"""

import argparse
import json
import math
import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from statistics import median

import testbed
from subspan.scenario.reading import load_scenario

SCENARIO = Path(__file__).parent.parent / "examples/broadcast.toml"
SCHEMES = {
    name: {"content.scheme": name} for name in ("coded", "gossipsub", "reed-solomon", "pieces")
}
SCHEMES["strict-reed-solomon"] = SCHEMES["reed-solomon"] | {"content.options.outbox": 0}
SET_UPS = "home", "mixed"
FAST = {"nodes": ["source"], "share": 0.2, "upload": "1 Gbit", "download": "1 Gbit"}
FEWER = {"topology.graph": "regular:200,16", "content.messages": 4}
CASES = {
    "home": {},
    "mixed": {"network.hosts": [FAST]},
    "746-kB": FEWER,
    "16-KiB": FEWER | {"content.size": "16 KiB"},
    "128-KiB": FEWER | {"content.size": "128 KiB"},
    "2-MB": FEWER | {"content.size": "2 MB"},
    "withholders": FEWER | {"attacker": [{"share": 0.1, "does": "withhold"}]},
    "polluters": FEWER | {"attacker": [{"share": 0.1}]},
    "late-polluters": FEWER | {"attacker": [{"share": 0.1, "start": "20 s"}]},
    "processing": FEWER,
    "16-KiB-processing": FEWER | {"content.size": "16 KiB"},
}
PROCESSING = {"network.processing": "2.7 ms"}  # for a coded packet; the rivals check by a hash

# From Csaba Kiraly, "SEACAST" (ethresear.ch/t/26167, update 1): p99 in seconds and MiB received,
# each with fq_codel and with one FIFO.
PUBLISHED = {
    ("home", "gossipsub"): ((4.52, 3.55), (4.20, 3.43)),
    ("home", "reed-solomon"): ((0.97, 0.99), (3.67, 4.63)),
    ("mixed", "gossipsub"): ((1.58, 1.26), (3.78, 3.18)),
    ("mixed", "reed-solomon"): ((0.58, 0.70), (2.86, 3.70)),
}
TARGETS = {("home", "coded"): (0.60, 1.2), ("mixed", "coded"): (0.42, 1.6)}
TOLERANCE = 0.25


class UntilTheLast:
    """The published table stops counting a message's bytes when the last peer has it."""

    def __init__(self, messages, interval):
        self.mebibytes, self._messages, self._interval, self._before = [], messages, interval, None

    def __call__(self, live):
        number = len(self.mebibytes)
        if self._before is None and live.slot > number * self._interval:
            self._before = live.bytes_received
        if self._before is not None and live.progress > (number + 1) / self._messages - 1e-9:
            self.mebibytes.append((live.bytes_received - self._before) / live.peers / 2**20)
            self._before = None


def measure(case, scheme, seed):
    settings = CASES[case] | SCHEMES[scheme] | {"testbed.report": False}
    if case.endswith("processing") and scheme == "coded":
        settings |= PROCESSING
    content = load_scenario(SCENARIO, settings).content
    counter = UntilTheLast(content.messages, content.interval) if case in SET_UPS else None
    result = testbed.run(
        SCENARIO, seed=seed, settings=settings, transport="memory", on_slot=counter
    )
    messages = result.network.messages
    return {
        "run": [case, scheme, seed],
        "failed": result.failed,
        "evicted": len(result.attack.evicted),
        "p50": [each.seconds.p50 or math.inf for each in messages],
        "p99": [each.seconds.p99 or math.inf for each in messages],
        "MiB": [each.bytes_received / 2**20 for each in messages],
        "until": counter.mebibytes if counter else [math.nan] * len(messages),
    }


def misses(case, scheme, p99, mebibytes, until):
    """Our own target is held to all the bytes, and the rivals to those that the table counts."""
    if target := TARGETS.get((case, scheme)):
        return not (p99 < target[0] and mebibytes < target[1])
    ranges = zip((p99, until), PUBLISHED.get((case, scheme), ()), strict=False)
    return not all((1 - TOLERANCE) * min(r) <= x <= (1 + TOLERANCE) * max(r) for x, r in ranges)


def report(case, scheme, runs):
    """Prints a row, and says whether it is met."""
    keys = "p50", "p99", "MiB", "until"
    by_seed = {key: [median(run[key][1:]) for run in runs] for key in keys}
    p50, p99, mebibytes, until = map(median, by_seed.values())
    failed = [why for run in runs for why in run["failed"]]
    missed = bool(failed) or misses(case, scheme, p99, mebibytes, until)
    each = (median(run["p99"][i] for run in runs) for i in range(len(runs[0]["p99"])))
    print(
        f"| {case} | {scheme} | {p50:.3f} | {p99:.3f} "
        f"| {min(by_seed['p99']):.3f} to {max(by_seed['p99']):.3f} | {mebibytes:.3f} | {until:.3f} "
        f"| {', '.join(f'{seconds:.2f}' for seconds in each)} "
        f"| {median(run['evicted'] for run in runs):g} |{' MISSED' * missed}",
        *failed,
        flush=True,
    )
    return not missed


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", default=list(CASES))
    parser.add_argument("--schemes", nargs="+", default=list(SCHEMES))
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--keep", type=Path)
    given = parser.parse_args()
    lines = given.keep.read_text().splitlines() if given.keep and given.keep.exists() else []
    runs, met = {tuple(run["run"]): run for run in map(json.loads, lines)}, []
    print(
        "| case | scheme | p50 | p99 | p99 by seed | MiB | until last | p99 by message | evicted |"
    )
    with ProcessPoolExecutor(1, max_tasks_per_child=1) as pool:
        for case, scheme in ((case, scheme) for case in given.cases for scheme in given.schemes):
            keys = [(case, scheme, seed) for seed in range(1, given.seeds + 1)]
            for key in (key for key in keys if key not in runs):
                runs[key] = pool.submit(measure, *key).result()
                if given.keep:
                    with given.keep.open("a") as file:
                        print(json.dumps(runs[key]), file=file)
            met.append(report(case, scheme, [runs[key] for key in keys]))
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
