"""A sweep's folder: what was asked for, and a line for each run as soon as it has ended."""

import contextlib
import fcntl
import os
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

import msgspec
from msgspec import Struct

from subspan.errors import InputError
from subspan.stored import read_stored
from testbed.experiments.sweeps.grid import Measures

FORMAT = 1
PLAN = "sweep.json"
JOURNAL = "runs.jsonl"


class Plan(Struct, frozen=True):
    format: int
    points: list[tuple[str, dict[str, str]]]  # each one's key and its values
    seeds: list[int]


class Entry(Struct, frozen=True, omit_defaults=True):
    point: str
    seed: int
    digest: str
    measures: Measures
    curve: list[float | None] = []  # with [network], each percentile of the finishing time


def read_plan(folder: Path) -> Plan:
    return read_stored(folder / PLAN, Plan, FORMAT, "the plan of a sweep")


def read_entries(folder: Path) -> dict[tuple[str, int], Entry]:
    """A last line that was cut short is a run that did not end."""
    path, entries = folder / JOURNAL, {}
    lines = path.read_bytes().split(b"\n")[:-1] if path.exists() else []
    for number, line in enumerate(lines, 1):
        try:
            entry = msgspec.json.decode(line, type=Entry)
        except ValueError as error:
            raise InputError(f"{path}, line {number}: {error}; delete it to run it again") from None
        entries[entry.point, entry.seed] = entry
    return entries


@contextlib.contextmanager
def open_journal(folder: Path, plan: Plan) -> Iterator[BinaryIO]:
    """Take the folder, which is new or holds a sweep that shares a point with this one."""
    if (folder / PLAN).exists():
        earlier = {key for key, _ in read_plan(folder).points}
        if earlier.isdisjoint(key for key, _ in plan.points):
            raise InputError(f"{folder} holds a sweep of another scenario: choose another --out")
    elif folder.exists() and (not folder.is_dir() or {*os.listdir(folder)} - {JOURNAL}):
        raise InputError(f"{folder} is not empty, and holds no sweep: choose another --out")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        journal = (folder / JOURNAL).open("a+b", buffering=0)
    except OSError as error:
        raise InputError(f"cannot use {folder} for the sweep: {error.strerror}") from None
    with journal:
        try:
            fcntl.flock(journal, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(f"another sweep is running in {folder}") from None
        journal.truncate((folder / JOURNAL).read_bytes().rfind(b"\n") + 1)
        draft = folder / f"{PLAN}.new"
        draft.write_bytes(msgspec.json.encode(plan))
        draft.replace(folder / PLAN)
        yield journal
