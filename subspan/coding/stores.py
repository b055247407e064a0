"""Where a node keeps the generations that it has finished, which it always does in order.

No store keeps a file open between calls, so thousands can share a process.
"""

import hashlib
import os
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Protocol

from subspan.coding.checksum import crc32
from subspan.coding.manifest import FilePath, Manifest, open_file
from subspan.coding.write_behind import WriteBehind
from subspan.errors import InputError

_CHUNK = 1 << 18


class Store(Protocol):
    @property
    def finished(self) -> int:
        """How many generations it holds."""

    @property
    def sha256(self) -> str | None:
        """The hash computed over the whole file, once it is all here."""

    def read(self, index: int) -> bytes:
        """A finished generation's file bytes."""

    def append(self, data: bytes) -> None:
        """Keep the next generation. The last is refused if the file's hash comes out wrong."""


class _CheckedStore:
    def __init__(self, manifest: Manifest) -> None:
        self.manifest = manifest
        self.finished = 0
        self.sha256: str | None = None

    def _check_held(self, index: int) -> None:
        if not 0 <= index < self.finished:
            raise InputError(f"generation {index} is not among the {self.finished} finished")

    def _check_next(self, data: bytes) -> None:
        if self.finished == self.manifest.generations:
            raise InputError("the file is complete, so nothing can be appended")
        _, length = self.manifest.span(self.finished)
        if len(data) != length:
            raise InputError(f"generation {self.finished} has {length} bytes, not {len(data)}")

    def _check_hash(self, sha256: str, subject: object) -> str:
        if sha256 != self.manifest.sha256:
            raise InputError(
                f"{subject} has the SHA-256 {sha256}, not the manifest's {self.manifest.sha256}"
            )
        return sha256


class MemoryStore(_CheckedStore):
    """Generations in memory. With `data`, the whole file, it starts complete."""

    def __init__(self, manifest: Manifest, data: bytes | None = None) -> None:
        super().__init__(manifest)
        self._generations: list[bytes] = []
        if data is None:
            return
        if len(data) != manifest.size:
            raise InputError(f"the data has {len(data)} bytes, not the manifest's {manifest.size}")
        for start, length in map(manifest.span, range(manifest.generations)):
            self.append(data[start : start + length])

    def read(self, index: int) -> bytes:
        self._check_held(index)
        return self._generations[index]

    def append(self, data: bytes) -> None:
        self._check_next(data)
        if self.finished + 1 == self.manifest.generations:
            whole = hashlib.sha256()
            for generation in *self._generations, data:
                whole.update(generation)
            self.sha256 = self._check_hash(whole.hexdigest(), "the data")
        self._generations.append(bytes(data))
        self.finished += 1


class _FileStore(_CheckedStore):
    """Bytes are hashed once. After that a CRC-32 tells whether the disk still has them."""

    def __init__(self, manifest: Manifest, path: FilePath) -> None:
        super().__init__(manifest)
        self.path = self._current = Path(path).absolute()
        self._crcs: list[int] = []

    def read(self, index: int) -> bytes:
        self._check_held(index)
        data = self._read(index)
        if len(data) != self.manifest.span(index)[1] or crc32(data) != self._crcs[index]:
            raise InputError(f"{self._current} has changed: generation {index} no longer matches")
        return data

    def _read(self, index: int) -> bytes:
        start, length = self.manifest.span(index)
        with open_file(self._current) as file:
            file.seek(start)
            return file.read(length)

    def _hash_file(self) -> str:
        whole = hashlib.sha256()
        self._crcs = self._scan(whole.update)
        return whole.hexdigest()

    def _scan(self, also: Callable[[bytes], None] | None = None) -> list[int]:
        """The CRC of each generation, as it is on disk."""
        crcs: list[int] = []
        with open_file(self._current) as file:
            while not crcs or file.peek(1):  # type: ignore[attr-defined]
                crc, left = 0, self.manifest.generation_size
                while chunk := file.read(min(left, _CHUNK)):
                    crc, left = crc32(chunk, crc), left - len(chunk)
                    if also is not None:
                        also(chunk)
                crcs.append(crc)
        return crcs


class SourceFile(_FileStore):
    """The source's own file, complete from the start and never written."""

    def __init__(self, manifest: Manifest, path: FilePath) -> None:
        super().__init__(manifest, path)
        reuse_freed_memory()
        self.sha256 = self._check_hash(self._hash_file(), self.path)
        self.finished = manifest.generations

    def append(self, data: bytes) -> None:
        self._check_next(data)


class DiskStore(_FileStore):
    """A download, which grows as `path` + ".part" and becomes `path` only whole and verified.

    It resumes from what is there. After an OSError from `append`, the same call can be made again.
    """

    def __init__(self, manifest: Manifest, path: FilePath) -> None:
        super().__init__(manifest, path)
        reuse_freed_memory()
        self._whole = hashlib.sha256()  # of the finished generations
        self._behind = WriteBehind()
        self._tried: tuple[bytes, hashlib._Hash] | None = None
        if os.path.lexists(self.path):
            self.sha256 = self._hash_file()
            if self.sha256 != manifest.sha256:
                raise InputError(f"{self.path} exists and is another file; it is left as it is")
            self.finished = manifest.generations
            return
        self._current = Path(f"{self.path}.part")
        if self._current.exists():
            self._resume()

    def _resume(self) -> None:
        while self.sha256 is None and self.comes_next(data := self._read(self.finished)):
            if self.finished + 1 < self.manifest.generations:
                self._advance(data, self._hash_with(data))
            else:
                self.append(data)

    def comes_next(self, data: bytes) -> bool:
        """Whether `data` is the next generation. With checkpoints, `append` reuses the hashing."""
        if not (checkpoints := self.manifest.checkpoints):
            return self.manifest.matches(self.finished, data)
        whole = self._hash_with(data)
        matches = whole.digest() == checkpoints[self.finished]
        self._tried = (data, whole) if matches else None
        return matches

    def _hash_with(self, data: bytes) -> "hashlib._Hash":
        if self._tried is not None and self._tried[0] is data:
            return self._tried[1]
        whole = self._whole.copy()
        whole.update(data)
        return whole

    def _advance(self, data: bytes, whole: "hashlib._Hash") -> None:
        self._crcs[self.finished :] = [crc32(data)]
        self._whole, self._tried = whole, None
        self.finished += 1

    def append(self, data: bytes) -> None:
        self._check_next(data)
        last = self.finished + 1 == self.manifest.generations
        start = self.manifest.span(self.finished)[0]
        self._current.parent.mkdir(parents=True, exist_ok=True)
        with open(self._current, "ab") as file:
            self._behind.before_writing(file.fileno(), start)
            # Whatever a failed write or an earlier process left beyond the finished part goes.
            if file.tell() != start:
                file.truncate(start)
            file.write(data)
            file.flush()
            if last:
                os.fsync(file.fileno())
            else:
                self._behind.after_writing(file.fileno(), start, len(data))
        whole = self._hash_with(data)
        if last:
            crcs = [*self._crcs[: self.finished], crc32(data)]
            intact = (start and self._behind.untouched) or self._scan() == crcs
            sha256 = whole.hexdigest() if intact else self._hash_changed_file()
            self._check_hash(sha256, self._current)
            _rename_without_replacing(self._current, self.path)
            self.sha256, self._current = sha256, self.path
        self._advance(data, whole)

    def _hash_changed_file(self) -> str:
        whole = hashlib.sha256()
        self._scan(whole.update)
        return whole.hexdigest()


@cache
def reuse_freed_memory() -> None:
    """Stop glibc from returning each generation's buffers to the system, to be faulted in again.

    It keeps twice the largest block that it has seen freed, up to 32 MiB. This one stays unused.
    """
    bytes(31 << 20)


def _rename_without_replacing(old: Path, new: Path) -> None:
    try:
        os.link(old, new)
    except OSError:
        # Either the name is taken, or the file system has no hard links.
        if os.path.lexists(new):
            raise FileExistsError(f"{new} appeared meanwhile; the download is in {old}") from None
        old.rename(new)
    else:
        old.unlink()
