"""Where peers keep content that the run itself has made.

A generation that has passed its hash is the content's own, byte for byte. So a worker reads it from
one file for all its peers, and memory grows neither with the peers nor with the content.
"""

from functools import lru_cache
from pathlib import Path

from subspan.coding import Manifest
from subspan.coding.stores import reuse_freed_memory
from subspan.errors import InputError

_GENERATIONS_CACHED = 4


class SharedStore:
    """One peer's. It compares what the peer has decoded with the content, and keeps only the count.

    That is as sure as hashing it, and several times as quick.
    """

    def __init__(self, manifest: Manifest, path: str, *, whole: bool) -> None:
        reuse_freed_memory()
        self._manifest, self._path = manifest, path
        self._is_true = True
        self.finished = manifest.generations if whole else 0
        self.sha256 = manifest.sha256 if whole else None

    def read(self, index: int) -> bytes:
        if not 0 <= index < self.finished:
            raise InputError(f"generation {index} is not among the {self.finished} finished")
        return read_generation(self._manifest, self._path, index)

    def append(self, data: bytes) -> None:
        self._is_true &= data == read_generation(self._manifest, self._path, self.finished)
        self.finished += 1
        if self.finished == self._manifest.generations and self._is_true:
            self.sha256 = self._manifest.sha256


def read_generation(manifest: Manifest, path: str | Path, index: int) -> bytes:
    return _read(str(path), manifest.sha256, *manifest.span(index))


@lru_cache(maxsize=_GENERATIONS_CACHED)
def _read(path: str, _sha256: str, start: int, length: int) -> bytes:
    """The hash is a part of the key, since a later run may write another file at that path."""
    with open(path, "rb") as file:
        file.seek(start)
        return file.read(length)
