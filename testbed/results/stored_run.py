"""What a run's report is made of, read back from its folder."""

import csv
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from controller.inference import Trace, read_trace
from subspan.errors import InputError
from subspan.stored import read_stored
from testbed.engine import timeline
from testbed.results import result
from testbed.results.checks import check_again
from testbed.results.folder import find_trace
from testbed.tables import from_text


class LinkRow(NamedTuple):
    sender: str
    receiver: str
    useful: int
    wasted: int
    grade: str
    candidates: str


@dataclass(frozen=True)
class StoredRun:
    result: result.Result
    timeline: timeline.Timeline
    links: list[LinkRow]
    trace: Trace | None


def read_run(folder: Path, trace: Trace | None = None) -> StoredRun:
    scored = read_stored(folder / "result.json", result.Result, result.FORMAT, "a run's result")
    happened = read_stored(
        folder / "timeline.json", timeline.Timeline, timeline.FORMAT, "a run's timeline"
    )
    if scored.checks is None:
        check_again(scored, happened.source, happened.attackers)
    if trace is None and (path := find_trace(folder)):
        trace = read_trace(path)
    return StoredRun(scored, happened, _read_links(folder / "tables" / "links.csv"), trace)


def _read_links(path: Path) -> list[LinkRow]:
    try:
        with path.open(encoding="utf-8-sig", newline="") as file:
            return [
                LinkRow(
                    from_text(row["sender"]),
                    from_text(row["receiver"]),
                    int(row["useful"]),
                    int(row["wasted"]),
                    row["grade"],
                    from_text(row["candidates"]),
                )
                for row in csv.DictReader(file)
            ]
    except (OSError, ValueError, KeyError, TypeError, csv.Error) as error:
        raise InputError(f"{path} is not as the run wrote it: {error!r}") from None
