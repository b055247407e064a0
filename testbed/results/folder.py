"""A run's folder."""

import shutil
import time
from collections.abc import Iterator
from pathlib import Path
from urllib.parse import quote

import msgspec

from controller.attack import write_evidence
from controller.inference import Trace, write_trace
from subspan.errors import InputError
from subspan.plugins.loading import Plugin
from subspan.scenario.reading import to_toml
from subspan.scenario.schema import Scenario
from testbed.engine.timeline import Timeline
from testbed.results.assess import Outcome
from testbed.results.network import finishing_seconds
from testbed.results.result import Result
from testbed.results.scoring import collection_time
from testbed.tables import write_table

SCRATCH = ".scratch"
NODE_COLUMNS = (
    "node label role sha256 completed collection_time useful wasted reported_bytes seconds".split()
)
LINK_COLUMNS = (
    "sender receiver port first_slot last_slot useful wasted grade candidates rate error_bound"
).split()
_MARK = ".subspan-run"  # tells our folders from one that merely holds a scenario.toml
_FILES = (
    "scenario.toml",
    "result.json",
    "timeline.json",
    "events.jsonl",
    "trace.jsonl",
    "trace.jsonl.gz",
    "attack.msgpack",
    "report.html",
)
_FOLDERS = ("logs", "tables", "files", "charts", "plugins", SCRATCH)
_LARGEST_PLAIN_TRACE = 20_000_000  # symbols


def fresh_folder(parent: Path = Path("runs")) -> Path:
    """A name that no run has, by the time of day. `claim` makes sure of it."""
    return parent / f"{time.strftime('%Y%m%d-%H%M%S')}-{time.time_ns() // 1000 % 2**16:04x}"


def check_free(folder: Path, scenario: Scenario, *, overwrite: bool) -> None:
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file, not a folder")
    if not folder.exists() or not any(folder.iterdir()):
        return
    if not (folder / _MARK).exists():
        raise InputError(f"{folder} is not empty, and is not a run's folder: choose another --out")
    if not overwrite:
        raise InputError(f"{folder} already holds a run: choose another --out, or add --overwrite")
    for used in scenario.files().values():
        if any(Path(used).is_relative_to(folder.absolute() / sub) for sub in _FOLDERS):
            raise InputError(f"--overwrite would delete {used}, which this run needs")


def claim(folder: Path, scenario: Scenario, plugins: list[Plugin], *, overwrite: bool) -> None:
    """Make the folder this run's, removing only what an earlier run wrote."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        (folder / _MARK).touch(exist_ok=overwrite)
        for name in _FILES:
            (folder / name).unlink(missing_ok=True)
        for name in _FOLDERS:
            shutil.rmtree(folder / name, ignore_errors=True)
        (folder / "logs").mkdir()
        (folder / "scenario.toml").write_text(to_toml(scenario), encoding="utf-8")
        for plugin in (each for each in plugins if each.source is not None):
            (folder / "plugins").mkdir(exist_ok=True)
            twins = sum(each.name == plugin.name for each in plugins) > 1
            name = f"{plugin.name}_{plugin.sha256[:8]}" if twins else plugin.name
            (folder / "plugins" / f"{name}.py").write_bytes(plugin.source or b"")
    except OSError as error:
        raise InputError(f"cannot use {folder} for the run: {error.strerror}") from None


def write_outcome(folder: Path, outcome: Outcome, copies: dict[str, Path]) -> Trace | None:
    """Returns the trace that it wrote, to spare the report reading it back."""
    timeline, conclusion = outcome.timeline, outcome.conclusion
    (folder / "timeline.json").write_bytes(msgspec.json.encode(timeline))
    events = [{"format": timeline.format}, *timeline.events]
    (folder / "events.jsonl").write_bytes(msgspec.json.Encoder().encode_lines(events))
    trace = None
    if conclusion is not None:
        write_evidence(conclusion.case, folder / "attack.msgpack")
        if conclusion.survey is not None:
            symbols = outcome.result.delivery.packets // timeline.generations * timeline.packets
            symbols *= conclusion.survey.generations
            name = "trace.jsonl.gz" if symbols > _LARGEST_PLAIN_TRACE else "trace.jsonl"
            log = conclusion.survey.log()
            trace = log.first
            write_trace(log, folder / name)
    _write_tables(folder / "tables", outcome)
    _keep_copies(folder / "files", Path(outcome.setup.scenario.content.file or "").name, copies)
    write_result(folder, outcome.result)
    return trace


def find_trace(folder: Path) -> Path | None:
    paths = (folder / name for name in ("trace.jsonl", "trace.jsonl.gz"))
    return next((path for path in paths if path.exists()), None)


def write_result(folder: Path, result: Result) -> None:
    (folder / "result.json").write_bytes(msgspec.json.format(msgspec.json.encode(result)) + b"\n")


def _write_tables(tables: Path, outcome: Outcome) -> None:
    tables.mkdir(exist_ok=True)
    write_table(tables / "nodes.csv", NODE_COLUMNS, node_rows(outcome))
    write_table(tables / "links.csv", LINK_COLUMNS, link_rows(outcome))
    write_table(
        tables / "ranks.csv",
        ("slot", "node", "generation", "rank", "polluted"),
        map(msgspec.structs.astuple, outcome.timeline.steps),
    )
    if outcome.timeline.messages:
        columns = "message", "publisher", "published", "node", "began", "finished", "seconds"
        write_table(tables / "messages.csv", columns, _message_rows(outcome.timeline))


def _message_rows(timeline: Timeline) -> Iterator[tuple[object, ...]]:
    for number, message in enumerate(timeline.messages):
        for name in (each for each in timeline.nodes if each != message.publisher):
            finished, seconds = message.finished.get(name), None
            if finished is not None and timeline.tick:
                seconds = round((finished - message.slot + 1) * timeline.tick, 9)
            about = number, message.publisher, message.slot
            yield *about, name, message.began.get(name), finished, seconds


def node_rows(outcome: Outcome) -> Iterator[tuple[object, ...]]:
    timeline = outcome.timeline
    roles = dict.fromkeys(timeline.attackers, "attacker") | {timeline.source: "source"}
    for name in timeline.nodes:
        about = name, timeline.labels.get(name, ""), roles.get(name, "peer")
        if (record := outcome.records.get(name)) is None:
            yield *about, *[None] * 7
            continue
        yield (
            *about,
            record.sha256,
            record.completed,
            collection_time(record),
            sum(link.useful for link in record.links.values()),
            sum(link.wasted for link in record.links.values()),
            outcome.result.inference.reported_bytes.get(name),
            finishing_seconds(record, timeline.tick),
        )


def link_rows(outcome: Outcome) -> Iterator[tuple[object, ...]]:
    inferred = outcome.result.inference.method != "off"
    for sender, receiver, grade, answer in outcome.links:
        traffic = outcome.records[receiver].links[sender]
        told = (" ".join(answer.candidates), answer.rate, answer.error_bound) if answer else ()
        yield (
            *(sender, receiver, traffic.port, traffic.first, traffic.last),
            *(traffic.useful, traffic.wasted, grade if inferred else None),
            *(told or [None] * 3),
        )


def copies_to_keep(outcome: Outcome) -> dict[str, str]:
    """Where the first few honest peers' workers have their copies of a real file."""
    scenario, timeline = outcome.setup.scenario, outcome.timeline
    copies = scenario.testbed.copies if scenario.content.file else 0
    whole = [
        (name, record.path)
        for name in timeline.nodes
        if (record := outcome.records.get(name)) and record.path and record.sha256
        if name not in timeline.attackers
    ]
    return dict(whole if copies == "all" else whole[:copies])


def _keep_copies(files: Path, filename: str, copies: dict[str, Path]) -> None:
    for number, (name, path) in enumerate(copies.items()):
        folder = quote(name, safe="") if name.strip(".") else name.replace(".", "%2E")
        if len(folder) > 200 or (files / folder).exists():  # a file system may ignore case
            folder = f"{folder[:180]}~{number}"
        (files / folder).mkdir(parents=True)
        shutil.move(path, files / folder / filename)
