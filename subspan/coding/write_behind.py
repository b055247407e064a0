"""Sends a large download on to the disk as it grows, and notices if anybody else writes to it."""

import contextlib
import os

_LARGE = 1 << 22  # bytes in a generation
_KEPT = 3  # generations that stay in the page cache, for neighbours that are behind
_BACKDATED_NS = 3 * 10**9  # more than the tick of any file system's clock


class WriteBehind:
    """Reusing a few pages is cheaper than taking new ones, and leaves others' cache alone.

    Reading the file back would then wait for the disk, so that is for when it is not `untouched`.
    """

    def __init__(self) -> None:
        self.untouched = True
        self._left: tuple[int, int, int] | None = None

    def before_writing(self, descriptor: int, start: int) -> None:
        if start and self._left != _mark(descriptor):
            self.untouched = False
        self._left = None

    def after_writing(self, descriptor: int, start: int, length: int) -> None:
        if length < _LARGE or not hasattr(os, "posix_fadvise"):
            return
        # Linux drops the pages that are on the disk already, and starts to write the others.
        os.posix_fadvise(descriptor, start, length, os.POSIX_FADV_DONTNEED)
        if (old := start - (_KEPT - 1) * length) > 0:
            os.posix_fadvise(descriptor, 0, old, os.POSIX_FADV_DONTNEED)
        with contextlib.suppress(OSError):  # any later write, however soon, then changes the time
            now = os.fstat(descriptor)
            os.utime(descriptor, ns=(now.st_atime_ns, now.st_mtime_ns - _BACKDATED_NS))
            self._left = _mark(descriptor)


def _mark(descriptor: int) -> tuple[int, int, int]:
    status = os.fstat(descriptor)
    return status.st_ino, status.st_size, status.st_mtime_ns
