"""D_S within and between three clusters of ten, slot by slot, with no rewiring."""

from collections import defaultdict
from itertools import combinations_with_replacement
from statistics import fmean

from msgspec import Struct

from subspan.coding import set_distance
from subspan.scenario.reading import load_scenario
from testbed.experiments.reproduction.table1 import SETTINGS
from testbed.reports.replay import Replay
from testbed.runner import Options, execute
from testbed.scenario.setup import prepare

BOTTLENECKS = (0.1, 1.0)
SLOTS = range(2, 61, 2)


class Distance(Struct, frozen=True):
    bottleneck: float
    clusters: tuple[int, int]  # numbered from 1, the source's
    slot: int
    distance: float  # the mean over the seeds


def distances(seeds: int) -> list[Distance]:
    samples: dict[tuple[float, tuple[int, int], int], list[float]] = defaultdict(list)
    for bottleneck in BOTTLENECKS:
        for seed in range(1, seeds + 1):
            groups, holdings = _observe(bottleneck, seed)
            for slot in SLOTS:
                spaces = [[holdings.at(name, slot) for name in group] for group in groups]
                for one, other in combinations_with_replacement(range(len(groups)), 2):
                    found = set_distance(spaces[one], spaces[other])
                    samples[bottleneck, (one + 1, other + 1), slot].append(found)
    return [Distance(*key, fmean(values)) for key, values in sorted(samples.items())]


def _observe(bottleneck: float, seed: int) -> tuple[list[list[str]], Replay]:
    settings = SETTINGS | {
        "seed": seed,
        "topology.graph": "paper:clusters",
        "topology.bottleneck": bottleneck,
        "protocol.max_slots": SLOTS[-1],
        "inference.method": "views",  # for the peers' histories
    }
    outcome = execute(prepare(load_scenario(None, settings)), Options("memory"))
    assert outcome.conclusion is not None and outcome.conclusion.survey is not None
    timeline = outcome.timeline
    groups = [[name for name in names if name != timeline.source] for names in timeline.clusters]
    return groups, Replay(outcome.conclusion.survey.trace())
