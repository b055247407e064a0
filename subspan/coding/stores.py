"""Where a node keeps the generations that it has finished, which it always does in order.

No store keeps a file open between calls, so thousands can share a process.
"""

import hashlib
import os
from pathlib import Path
from typing import Protocol

from subspan.coding.manifest import FilePath, Manifest, open_file
from subspan.errors import InputError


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
    def __init__(self, manifest: Manifest, path: FilePath) -> None:
        super().__init__(manifest)
        self.path = self._current = Path(path).absolute()

    def read(self, index: int) -> bytes:
        self._check_held(index)
        data = self._read_if_intact(index)
        if data is None:
            raise InputError(f"{self._current} has changed: generation {index} no longer matches")
        return data

    def _read_if_intact(self, index: int) -> bytes | None:
        start, length = self.manifest.span(index)
        with open_file(self._current) as file:
            file.seek(start)
            data = file.read(length)
        return data if self.manifest.matches(index, data) else None

    def _hash_file(self) -> str:
        whole = hashlib.sha256()
        with open_file(self._current) as file:
            while chunk := file.read(1 << 18):
                whole.update(chunk)
        return whole.hexdigest()


class SourceFile(_FileStore):
    """The source's own file, complete from the start and never written."""

    def __init__(self, manifest: Manifest, path: FilePath) -> None:
        super().__init__(manifest, path)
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
        while self.sha256 is None and (data := self._read_if_intact(self.finished)) is not None:
            if self.finished + 1 < self.manifest.generations:
                self.finished += 1
            else:
                self.append(data)

    def append(self, data: bytes) -> None:
        self._check_next(data)
        last = self.finished + 1 == self.manifest.generations
        self._current.parent.mkdir(parents=True, exist_ok=True)
        with open(self._current, "ab") as file:
            # Whatever a failed write or an earlier process left beyond the finished part goes.
            file.truncate(self.manifest.span(self.finished)[0])
            file.write(data)
            if last:
                file.flush()
                os.fsync(file.fileno())
        if last:
            sha256 = self._check_hash(self._hash_file(), self._current)
            _rename_without_replacing(self._current, self.path)
            self.sha256, self._current = sha256, self.path
        self.finished += 1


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
