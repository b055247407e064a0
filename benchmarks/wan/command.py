"""What the benchmarks on real TCP have in common: their flags, and how they judge."""

import argparse
import math
import signal
import sys
from pathlib import Path
from statistics import median

from .network import why_not

ROOT = Path(__file__).parents[2]


def parser(description, results):
    flags = argparse.ArgumentParser(
        description=description, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    flags.add_argument("--turns", type=_positive, default=3, help="runs for each median")
    flags.add_argument("--jobs", type=_positive, default=4, help="slow swarms to run side by side")
    flags.add_argument(
        "--results",
        type=Path,
        default=ROOT / "build" / results,
        help="JSON lines, to which each run is added; a run's latest line counts",
    )
    flags.add_argument("--stored", action="store_true", help="run no swarm, and judge the results")
    return flags


def prepare():
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that the copies are removed
    if reason := why_not():
        sys.exit(f"cannot run swarms on real TCP: {reason}")


def median_seconds(outcomes):
    """Until the last peer had the file. One failed run fails its case."""
    times = [outcome.last for outcome in outcomes]
    return math.inf if math.inf in times else median(times)


def verdict(met, words):
    print(f"{words}{'' if met else ' MISSED'}")
    return met


def _positive(text):
    if int(text) < 1:
        raise argparse.ArgumentTypeError("must be 1 or more")
    return int(text)
