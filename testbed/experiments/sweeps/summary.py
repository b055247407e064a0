"""A sweep's tidy tables."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from msgspec import Struct

from testbed.experiments.sweeps.quantities import as_number
from testbed.experiments.sweeps.statistics import estimate
from testbed.experiments.sweeps.stored import StoredSweep
from testbed.tables import write_table

_COLUMNS = ("measure", "runs", "mean", "low", "high")


class Row(Struct, frozen=True):
    """One measure at one point of the grid, with its 95% interval over the seeds.

    It also reads as a mapping with the columns of summary.csv, which is what a DataFrame takes.
    """

    settings: dict[str, str]
    measure: str
    runs: int
    mean: float
    low: float | None
    high: float | None

    def keys(self) -> list[str]:
        return [*self.settings, *_COLUMNS]

    def __getitem__(self, column: str) -> Any:
        if column in _COLUMNS:
            return getattr(self, column)
        return typed(column, self.settings[column])

    def __iter__(self) -> Iterator[str]:
        return iter(self.keys())

    def __len__(self) -> int:
        return len(self.keys())


Mapping.register(Row)


def typed(key: str, text: str) -> float | str:
    return number[0] if (number := as_number(key, text)) else text


def summarise(sweep: StoredSweep) -> list[Row]:
    return [
        Row(setting.values, measure, *estimate(list(values)))
        for setting in sweep.settings
        for measure in setting.runs[0].measures
        if (values := setting.by_seed(measure).values())
    ]


def write_tables(folder: Path, sweep: StoredSweep) -> None:
    write_table(
        folder / "summary.csv",
        [*sweep.keys, *_COLUMNS],
        ([*row.settings.values(), *(row[each] for each in _COLUMNS)] for row in summarise(sweep)),
    )
    write_table(
        folder / "runs.csv",
        [*sweep.keys, "seed", "digest", "measure", "value"],
        (
            [*setting.values.values(), run.seed, run.digest, *measured]
            for setting in sweep.settings
            for run in setting.runs
            for measured in run.measures.items()
        ),
    )
