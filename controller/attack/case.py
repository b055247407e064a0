"""All that the controller was told about an attack, which is also the file `attack.msgpack`."""

from pathlib import Path
from typing import Annotated

import msgspec
from msgspec import Meta, Struct

from subspan.errors import InputError
from subspan.protocol.evidence import Report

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


class _Versioned(Struct):
    format: int


def write_case(case: Case, path: Path) -> None:
    path.write_bytes(msgspec.msgpack.encode(case))


def read_case(path: Path) -> Case:
    try:
        data = path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    try:
        version = msgspec.msgpack.decode(data, type=_Versioned).format
        if version == FORMAT:
            return msgspec.msgpack.decode(data, type=Case)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not the attack.msgpack of a run: {error}") from None
    raise InputError(f"{path} has format {version}; this version of Subspan reads format {FORMAT}")
