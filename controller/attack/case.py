"""All that the controller was told about an attack, which is also the file `attack.msgpack`."""

from pathlib import Path
from typing import Annotated

import msgspec
from msgspec import Meta, Struct

from subspan.protocol.evidence import Report
from subspan.stored import read_stored

FORMAT = 1


class Round(Struct, frozen=True):
    """One questioning of the swarm about one generation."""

    slot: int
    generation: int
    width: Annotated[int, Meta(ge=1)]  # symbols in each row, after the controller's linear map
    source: bytes  # a basis of the source's subspace, through that map
    links: list[tuple[str, str]]
    reports: dict[str, Report]
    silent: list[str]  # up, and would not answer
    garbled: list[str]  # answered with something that is no report
    size: int  # bytes that the peers sent


class Case(Struct, frozen=True):
    format: int
    field: int
    source: str
    receivers: list[str]
    method: str
    information: int
    rounds: list[Round]


def write_case(case: Case, path: Path) -> None:
    path.write_bytes(msgspec.msgpack.encode(case))


def read_case(path: Path) -> Case:
    return read_stored(path, Case, FORMAT, "the attack.msgpack of a run", msgspec.msgpack)
