"""Which files make up a log, and the header at the top of each."""

import os
import re
from collections.abc import Iterable, Iterator
from itertools import chain, islice
from pathlib import Path
from typing import NamedTuple

from controller.inference.reading.header import Header, header_in
from controller.inference.reading.lines import Line, joined, objects_in
from subspan.errors import InputError
from subspan.text import FilePath, read_lines

# After the ending come the marks of rotation and compression, as in n1.log.2.gz or n1.log-20250301.
_LOG_NAME = re.compile(r"(.+?)(?:\.(?:jsonl|ndjson|json|csv|tsv|log|txt))+([-._~].*)?", re.I)
_PLAIN_TAIL = re.compile(r"(\.gz|\.bz2)?", re.I)
_IGNORED = re.compile(r"\..*|readme\b.*|(.*\.)?truth\..*|__MACOSX|__pycache__|thumbs\.db", re.I)
_NO_LOG_ENDINGS = frozenset(
    "bat c cfg conf cpp css docx dot env gif gml go graphml h htm html ini ipynb java jpeg jpg js "
    "key lock md pdf pem pid png py rs rst sh svg tex toml ts xml yaml yml".split()
)
_TRACES = "trace.jsonl.gz", "trace.jsonl"
_TOP_LINES = 200  # of other things that a program may log before its header


class LogFile:
    """`name` is the file's without its endings. `found` says that it lay in a subfolder.

    A file that is `plainly_a_log` must be readable. Any other is only tried.
    """

    def __init__(self, path: Path, *, given: bool = False, found: bool = False) -> None:
        self.path, self.found = path, found
        match = _LOG_NAME.fullmatch(path.name)
        packed = Path(re.sub(r"\.(tar\.)?(gz|bz2|xz|zst)$", "", path.name))
        self.name = match[1] if match else path.stem if given else _without_ending(packed)
        self.named_as_log = match is not None
        self.tail = (match[2] or "") if match else ""
        self.plainly_a_log = given or (self.named_as_log and bool(_PLAIN_TAIL.fullmatch(self.tail)))
        self.header: Header | None = None
        self.first_line = 0
        self._held: Iterable[Line] | None = None

    def read_top(self) -> None:
        lines = self.lines()
        top = list(islice(lines, _TOP_LINES))
        if not self.plainly_a_log and any("\0" in line.strip("\0") for _, line in top):
            raise InputError(f"{self.path} is a binary file, not text")
        if not self.path.is_file():  # a pipe can be read only once
            self._held = chain(top, lines)
        self.first_line = top[0][0] if top else 0
        for number, line in top:
            try:
                if "format" in line and (header := _header_of(line)):
                    self.header, self.first_line = header, number
                    return
            except InputError as error:
                raise self.error(number, error) from None

    def lines(self) -> Iterator[Line]:
        """Those that are not blank. Only a pipe stays open, as a thousand files could not."""
        if self._held is not None:
            return iter(self._held)
        return joined(each for each in read_lines(self.path) if each[1].strip(' \t,;"\xa0'))

    def ends_inside_a_line(self) -> bool:
        if not self.path.is_file():
            return False
        with self.path.open("rb") as file:
            if file.read(3) in (b"\x1f\x8b\x08", b"BZh", b"\xfd7z", b""):
                return False
            file.seek(max(0, self.path.stat().st_size - 4))
            return not file.read().rstrip(b"\0\x1a").endswith((b"\n", b"\r"))

    def error(self, number: int, cause: object) -> InputError:
        return InputError(f"{self.path}, line {number}: {cause}")


class Listing(NamedTuple):
    files: list[LogFile]
    empty_folders: list[Path]
    passed_over: list[Path]  # these cannot be part of the log


def list_files(paths: Iterable[FilePath], but: FilePath | None = None) -> Listing:
    """A run's folder stands for its trace, and any other for what it and its subfolders hold."""
    listing = Listing([], [], [])
    seen = set() if but is None else {Path(but).resolve()}
    for path in map(Path, paths):
        if not path.is_dir():
            listing.files.append(LogFile(path, given=True))
        elif trace := _trace_in(path):
            listing.files.append(LogFile(trace, given=True))
        elif path.resolve() not in seen:
            before = len(listing.files)
            _walk(path, None, seen, listing)
            if len(listing.files) == before:
                raise InputError(f"{path} holds no trace.jsonl, and no .jsonl, .csv or .log file")
    if not listing.files:
        raise InputError("no log was given")
    listing.files[:] = {each.path.resolve(): each for each in listing.files}.values()
    return listing


def _walk(folder: Path, on_top: set[str] | None, seen: set[Path], listing: Listing) -> None:
    """A subfolder that repeats the names `on_top` is a copy, or the log of another run."""
    seen.add(folder.resolve())
    try:
        names = sorted(os.listdir(folder))
    except OSError as error:
        raise InputError(f"cannot read {folder}: {error.strerror}") from None
    inside = [folder / name for name in names if not _IGNORED.fullmatch(name)]
    if on_top is not None and (_trace_in(folder) or on_top.intersection(names)):
        listing.passed_over.append(folder)
        return
    if on_top is not None and not names:
        listing.empty_folders.append(folder)
    logs = {name for name in names if _LOG_NAME.fullmatch(name) and not name.endswith(".json")}
    for each in inside:
        if each.resolve() in seen:
            continue
        if each.is_dir():
            _walk(
                each, logs & {p.name for p in inside} if on_top is None else on_top, seen, listing
            )
        elif each.suffix[1:].lower() in _NO_LOG_ENDINGS or (each.exists() and not each.is_file()):
            listing.passed_over.append(each)
        else:
            listing.files.append(LogFile(each, found=on_top is not None))


def _trace_in(folder: Path) -> Path | None:
    return next((folder / name for name in _TRACES if (folder / name).exists()), None)


def _without_ending(path: Path) -> str:
    """A number is no ending, as the name may be 10.0.0.1."""
    return re.sub(r"(?<=.)\.[A-Za-z]\w{0,6}(\.\d+)?$", "", path.name)


def _header_of(line: str) -> Header | None:
    try:
        _, objects = objects_in(line)
    except InputError:
        return None  # it is read again with the packets, and judged there
    return next(filter(None, map(header_in, objects)), None)
