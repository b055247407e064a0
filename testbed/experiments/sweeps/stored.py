"""A sweep as its folder has it, finished or not."""

from collections.abc import Iterable
from pathlib import Path
from statistics import fmean
from typing import NamedTuple

from testbed.experiments.sweeps.journal import Entry, read_entries, read_plan
from testbed.experiments.sweeps.quantities import MEASURES, Unit, as_numbers
from testbed.experiments.sweeps.statistics import Estimate, estimate


class Setting(NamedTuple):
    """One point of the grid, with the runs that have ended."""

    values: dict[str, str]
    runs: list[Entry]

    def by_seed(self, measure: str) -> dict[int, float]:
        """Empty unless every run has the measure, since a mean counts every run."""
        if not all(measure in run.measures for run in self.runs):
            return {}
        return {run.seed: run.measures[measure] for run in self.runs}

    def mean(self, measure: str) -> float | None:
        return fmean(found.values()) if (found := self.by_seed(measure)) else None

    def bounded(self, measure: str) -> Estimate:
        """With the interval cut to what is possible."""
        found = estimate(list(self.by_seed(measure).values()))
        if found.low is None or found.high is None:
            return found
        most = 1.0 if MEASURES[measure].kind == "share" else found.high
        return found._replace(low=max(0.0, found.low), high=min(most, found.high))

    def name(self, keys: Iterable[str]) -> str:
        return ", ".join(self.values[key] for key in keys)


class StoredSweep(NamedTuple):
    keys: list[str]
    settings: list[Setting]  # those with a run
    planned: int  # runs

    @property
    def runs(self) -> list[Entry]:
        return [run for setting in self.settings for run in setting.runs]

    def values(self, key: str) -> list[str]:
        return list(dict.fromkeys(setting.values[key] for setting in self.settings))

    def varied(self) -> list[str]:
        return [key for key in self.keys if len(self.values(key)) > 1]

    def is_numeric(self, key: str) -> bool:
        return as_numbers(key, self.values(key)) is not None

    def unit(self, measure: str) -> Unit:
        """One for the whole sweep, so that its tables and charts agree."""
        largest = max((run.measures.get(measure, 0) for run in self.runs), default=0)
        quantity = MEASURES[measure]
        return quantity.unit(max(largest, 1) if quantity.kind == "s" else largest)


def read_sweep(folder: Path) -> StoredSweep:
    plan, entries = read_plan(folder), read_entries(folder)
    settings = [
        Setting(values, [entries[key, seed] for seed in plan.seeds if (key, seed) in entries])
        for key, values in plan.points
    ]
    keys = list(settings[0].values) if settings else []
    return StoredSweep(keys, [s for s in settings if s.runs], len(settings) * len(plan.seeds))
