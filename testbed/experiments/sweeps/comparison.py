"""Which setting is best in time and in bytes, and whether that is beyond chance.

One key of the grid is compared, separately for each combination of the other keys. Runs are paired
by seed, which fixes the graph and the hosts, so a lucky network favours no setting.
"""

import math
from collections.abc import Callable
from statistics import fmean
from typing import Literal, NamedTuple

from testbed.experiments.sweeps.statistics import differs_from_zero
from testbed.experiments.sweeps.stored import Setting, StoredSweep

FEWEST_SEEDS = 3
_CHANCE = 0.05

Finding = Literal["best", "same", "worse", "chance", "untested", "unfinished"]


class Standing(NamedTuple):
    finding: Finding
    excess: float = 0.0  # over the best, as a share of it


class Contest(NamedTuple):
    """Settings that differ only in the compared key."""

    given: str  # the other keys' values
    settings: list[Setting]
    standings: dict[str, list[Standing]]  # for each measure, one for each setting


class Comparison(NamedTuple):
    sweep: StoredSweep
    key: str | None  # None if there is only one setting
    time: str  # the two measures
    cost: str
    contests: list[Contest]


def compare(sweep: StoredSweep) -> Comparison:
    key, runs = _compared_key(sweep), sweep.runs
    in_seconds = any("bytes_sent" in run.measures for run in runs)
    time = "seconds_p99" if in_seconds else "mean_collection_time"
    costs = ("bytes_received", "bytes_sent")
    cost = next((c for c in costs if runs and all(c in run.measures for run in runs)), "packets")
    groups: dict[str, list[Setting]] = {}
    for setting in sweep.settings:
        given = (f"{k} = {setting.values[k]}" for k in sweep.varied() if k != key)
        groups.setdefault(", ".join(given), []).append(setting)
    contests = [
        Contest(given, group, {each: _standings(group, each, time) for each in (time, cost)})
        for given, group in groups.items()
    ]
    return Comparison(sweep, key, time, cost, contests)


def _compared_key(sweep: StoredSweep) -> str | None:
    """Names such as schemes are choices to weigh. Numbers such as sizes tend to be the cases."""
    varied = sweep.varied()
    if "content.scheme" in varied:
        return "content.scheme"
    choices = [key for key in varied if not sweep.is_numeric(key)] or varied
    return choices[-1] if choices else None


def _has_finished(setting: Setting, time: str) -> bool:
    """A percentile counts those without the file, but a mean collection time cannot."""
    if time == "mean_collection_time" and setting.mean("complete_share") != 1:
        return False
    return bool(setting.by_seed(time))


def _standings(group: list[Setting], measure: str, time: str) -> list[Standing]:
    runs = [each.by_seed(measure) if _has_finished(each, time) else {} for each in group]
    best = min(filter(None, runs), key=lambda each: fmean(each.values()), default={})
    # The best is picked after the fact, so any pair might have been the one that is tested.
    chance = _CHANCE / max(1, math.comb(sum(map(bool, runs)), 2))
    return [_against(each, best, chance) if each else Standing("unfinished") for each in runs]


def _against(runs: dict[int, float], best: dict[int, float], chance: float) -> Standing:
    if runs is best:
        return Standing("best")
    if runs == best:
        return Standing("same")
    least = fmean(best.values())
    excess = fmean(runs.values()) / least - 1 if least else math.inf
    # A slow network stretches every setting's time in proportion, so ratios are what is steady.
    has_ratios = min(*runs.values(), *best.values()) > 0
    scale: Callable[[float], float] = math.log if has_ratios else float
    gaps = [scale(value) - scale(best[seed]) for seed, value in runs.items() if seed in best]
    if len(gaps) < FEWEST_SEEDS:
        return Standing("untested", excess)
    is_worse = fmean(gaps) > 0 and differs_from_zero(gaps, chance)
    return Standing("worse" if is_worse else "chance", excess)
