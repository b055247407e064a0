"""What `testbed.sweep` returns."""

from typing import Any

from testbed.experiments.sweeps import answer
from testbed.experiments.sweeps.comparison import Comparison
from testbed.experiments.sweeps.summary import Row, summarise, typed


class Sweep(list[Row]):
    """The rows of summary.csv. It prints, and shows in a cell, as the sweep's answer."""

    def __init__(self, comparison: Comparison) -> None:
        super().__init__(summarise(comparison.sweep))
        self._comparison = comparison

    @property
    def runs(self) -> list[dict[str, Any]]:
        """A dict for each run, of its settings, seed and measures. A measure it lacks is None."""
        sweep = self._comparison.sweep
        absent = dict.fromkeys(measure for run in sweep.runs for measure in run.measures)
        return [
            {key: typed(key, text) for key, text in setting.values.items()}
            | {"seed": run.seed, **absent, **run.measures}
            for setting in sweep.settings
            for run in setting.runs
        ]

    def __str__(self) -> str:
        return "\n".join(answer.as_text(self._comparison))

    def _repr_pretty_(self, printer: Any, _cycle: bool) -> None:
        printer.text(str(self))

    def _repr_html_(self) -> str:
        return answer.as_html(self._comparison)
