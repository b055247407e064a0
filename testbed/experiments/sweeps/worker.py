"""One run of a sweep, wherever it is sent; as a program, one for each line of its input."""

import sys
import tempfile
from pathlib import Path

import msgspec
from msgspec import Struct
from msgspec.structs import asdict

from subspan.errors import SubspanError
from subspan.plugins.loading import Plugin, loaded
from subspan.scenario.schema import Scenario
from testbed.backends.child import die_with_parent
from testbed.experiments.sweeps.grid import Measures, measures
from testbed.runner import Options, execute
from testbed.scenario.setup import prepare


class Job(Struct, frozen=True):
    scenario: Scenario
    transport: str
    plugins: list[Plugin] = []


class Done(Struct, frozen=True):
    digest: str = ""
    measures: Measures = {}
    error: str | None = None
    curve: list[float | None] = []


def perform(job: bytes, files: dict[str, bytes] | None = None) -> bytes:
    """`files` stand in for the launcher's, on a machine that does not have them."""
    asked = msgspec.json.decode(job, type=Job)
    with tempfile.TemporaryDirectory(prefix="subspan-") as folder:
        try:
            scenario = _with_files(asked.scenario, files or {}, Path(folder))
            with loaded(asked.plugins):
                outcome = execute(prepare(scenario, asked.plugins), Options(asked.transport))
        except SubspanError as error:
            return msgspec.json.encode(Done(error=str(error)))
    result = outcome.result
    found, network = measures(result, outcome.timeline.events), result.network
    if network is None:
        return msgspec.json.encode(Done(result.digest, found))
    seconds = asdict(network.seconds).items()
    found |= {f"seconds_{name}": value for name, value in seconds if value is not None}
    found |= {"bound_seconds": network.bound_seconds, "bytes_sent": network.bytes_sent}
    found |= {"bytes_received": network.bytes_received, "duplicates": network.duplicates}
    found["useful_bytes_share"] = network.bytes_useful / max(1, network.bytes_sent)
    return msgspec.json.encode(Done(result.digest, found, curve=network.curve))


def _with_files(scenario: Scenario, files: dict[str, bytes], folder: Path) -> Scenario:
    local = {}
    for (table, key), name in scenario.files().items():
        if name in files:
            local[table, key] = str(path := folder / f"{table}-{Path(name).name}")
            path.write_bytes(files[name])
    return scenario.with_files(local)


if __name__ == "__main__":
    die_with_parent()
    answers, sys.stdout = sys.stdout.buffer, sys.stderr  # a plug-in may print
    for line in sys.stdin.buffer:
        answers.write(perform(line) + b"\n")
        answers.flush()
