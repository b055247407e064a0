"""Six hosts on real TCP: python -m benchmarks.real_tcp (as root; pip install libtorrent)

It holds `share` against libtorrent, and standalone peers with `coded` against `pieces`, all with
default settings. Sides can be measured at different times, since the table is made from the file
of results. The exit status is 1 if a target is missed, and 3 if one still lacks measurements.
"""

import math
import sys
from itertools import product
from statistics import geometric_mean, median

from benchmarks.wan import command
from benchmarks.wan.cases import MIB, Case, Run
from benchmarks.wan.runs import Results

RELEASE = "62443ef"
RELEASED_PIECES = f"pieces@{RELEASE}"
SIDES = "share", "libtorrent", "coded", "pieces", RELEASED_PIECES
SIZES = {2: 2 * MIB, 10: 4 * MIB, 50: 4 * MIB}  # by Mbit
DELAYS, LOSSES = (10, 50), (0, 1)  # one way in ms, and in percent

# A side's time over its rival's: the most in the geometric mean, and in any one case.
TIME_TARGETS = {
    ("share", "libtorrent"): (0.85, 1.05),
    ("coded", "pieces"): (1, 1.1),
    ("pieces", RELEASED_PIECES): (1, None),
}
BYTE_TARGETS = {"share": 1.35, "coded": 1.35}


def print_table(cases, outcomes):
    def cell(side, case):
        if not (turns := outcomes[side, case]):
            return ""
        return f"{command.median_seconds(turns):.2f}, {overhead(turns, case):.2f}"

    print("Seconds until the last peer had the file, and bytes on the wire over useful ones:\n")
    print(f"| Mbit | ms | loss | MiB | {' | '.join(SIDES)} |\n{'| --- ' * (4 + len(SIDES))}|")
    for case in cases:
        network = case.mbit, case.ms, f"{case.loss:.0%}", case.size // MIB
        print("|", " | ".join([*map(str, network), *(cell(side, case) for side in SIDES)]), "|")
    print()


def overhead(turns, case):
    return median(outcome.overhead(case) for outcome in turns)


def judge(cases, outcomes):
    """Yields for each target whether it is met, or None if a case has not been measured."""

    def measured(words, *sides):
        lacking = sum(not all(outcomes[side, case] for side in sides) for case in cases)
        if lacking:
            print(f"{words}: not measured in {lacking} of {len(cases)} cases")
        return not lacking

    def ratio(side, rival, case):
        ours, theirs = (command.median_seconds(outcomes[each, case]) for each in (side, rival))
        return math.inf if theirs == math.inf else ours / theirs  # a rival's failure is no win

    for (side, rival), (most_mean, most) in TIME_TARGETS.items():
        if not measured(words := f"Time of {side} over {rival}", side, rival):
            yield None
            continue
        ratios = [ratio(side, rival, case) for case in cases]
        mean, worst = geometric_mean(ratios), max(ratios)
        yield command.verdict(
            mean <= most_mean and worst <= (most or worst),
            f"{words}: {mean:.3f} in the geometric mean (at most {most_mean}), {worst:.3f} at worst"
            + (f" (at most {most})" if most else ""),
        )
    for side, most in BYTE_TARGETS.items():
        if not measured(words := f"Bytes of {side} over useful ones", side):
            yield None
            continue
        worst = max(overhead(outcomes[side, case], case) for case in cases)
        yield command.verdict(worst <= most, f"{words}: {worst:.3f} at worst (at most {most})")


def read_flags(arguments):
    flags = command.parser(__doc__, "real_tcp.jsonl")
    for name, values in ("mbit", [*SIZES]), ("ms", DELAYS), ("loss", LOSSES):
        flags.add_argument(f"--{name}", type=int, nargs="+", choices=values, default=values)
    flags.add_argument("--sides", nargs="+", choices=SIDES, help="measure only these")
    flags.add_argument("--release", metavar="PYTHON", help=f"one that has {RELEASE} installed")
    chosen = flags.parse_args(arguments)
    chosen.sides = chosen.sides or (SIDES if chosen.release else SIDES[:-1])
    if RELEASED_PIECES in chosen.sides and not chosen.release:
        flags.error(f"{RELEASED_PIECES} needs --release")
    return chosen


def main(arguments=None):
    flags = read_flags(arguments)
    cases = [
        Case(6, "3-regular", SIZES[mbit], mbit, ms, loss / 100)
        for mbit, ms, loss in product(flags.mbit, flags.ms, flags.loss)
    ]

    def runs(sides):
        every = product(range(1, flags.turns + 1), cases, sides)  # so that rivals take turns
        return [Run(side, case, turn) for turn, case, side in every]

    results = Results(flags.results)
    if not flags.stored:
        command.prepare()
        results.measure(runs([side for side in flags.sides if side != RELEASED_PIECES]), flags.jobs)
        if RELEASED_PIECES in flags.sides:
            results.measure(runs(["pieces"]), flags.jobs, flags.release, RELEASE)
    outcomes = {each: results.outcomes(*each, flags.turns) for each in product(SIDES, cases)}
    print_table(cases, outcomes)
    for side in SIDES:
        print(results.conditions(side, cases, flags.turns))
    print()
    verdicts = list(judge(cases, outcomes))
    return 1 if False in verdicts else 3 if None in verdicts else 0


if __name__ == "__main__":
    sys.exit(main())
