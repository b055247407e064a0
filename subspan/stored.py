"""Reads our own stored files, whose `format` is checked before anything else in them."""

from pathlib import Path
from typing import Any, TypeVar

import msgspec

from subspan.errors import InputError

Stored = TypeVar("Stored")


class _Versioned(msgspec.Struct):
    format: int


def read_stored(
    path: Path, kind: type[Stored], known: int, what: str, codec: Any = msgspec.json
) -> Stored:
    try:
        data = path.read_bytes()
        if (version := codec.decode(data, type=_Versioned).format) == known:
            stored: Stored = codec.decode(data, type=kind)
            return stored
    except OSError as error:
        raise InputError(f"cannot read {path}, {what}: {error.strerror}") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not {what}: {error}") from None
    raise InputError(f"{path} has format {version}; this version of Subspan reads format {known}")
