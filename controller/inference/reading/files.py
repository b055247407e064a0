"""Which files make up a log, and what stands at the top of each."""

import re
from collections.abc import Iterable, Iterator
from itertools import chain, islice
from pathlib import Path

from controller.inference.reading.header import Header, is_header, parse_header
from controller.inference.reading.records import Columns, find_columns
from subspan.errors import InputError
from subspan.text import FilePath, read_lines

Line = tuple[int, str]

_LOG_NAME = re.compile(r"(.+?)\.(jsonl|ndjson|json|csv|tsv|log|txt)(\.gz|\.bz2)?", re.IGNORECASE)
_NO_LOG = re.compile(r"readme\b.*|(.*\.)?truth\..*", re.IGNORECASE)
_TOP_LINES = 10  # titles and comments above a table's column names
_HEADER_LINES = 100_000  # of a header with a file to itself


def log_files(
    paths: Iterable[FilePath], but: FilePath | None = None
) -> tuple[list[Path], list[str]]:
    """The files, and notices of what a folder held besides. A run's folder stands for its trace."""
    files: list[Path] = []
    notices = []
    for path in map(Path, paths):
        if not path.is_dir():
            files.append(path)
        elif trace := next(
            filter(Path.exists, (path / "trace.jsonl.gz", path / "trace.jsonl")), None
        ):
            files.append(trace)
        else:
            inside = [
                each
                for each in sorted(path.iterdir())
                if not each.name.startswith(".") and not _NO_LOG.fullmatch(each.name)
                if but is None or each.resolve() != Path(but).resolve()
            ]
            logs = [each for each in inside if each.is_file() and _LOG_NAME.fullmatch(each.name)]
            if not logs:
                raise InputError(f"{path} holds no trace.jsonl, and no .jsonl, .csv or .log file")
            if others := sorted({each.name for each in inside} - {each.name for each in logs}):
                notices.append(f"Not read as logs, in {path}: {', '.join(others[:8])}.")
            files += logs
    if not files:
        raise InputError("no log was given")
    return list({each.resolve(): each for each in files}.values()), notices


class LogFile:
    """A file may begin with a `header`. It is a table if it has `columns`, and else JSON Lines."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.node = match[1] if (match := _LOG_NAME.fullmatch(path.name)) else path.stem
        self.header: Header | None = None
        self.columns: Columns | None = None
        self.first_line = 0
        self._body_after = 0
        lines = self._lines()
        top = list(islice(lines, _TOP_LINES))
        self.empty = not top
        if top and top[0][1].strip() == "{":
            top = [*top, *islice(lines, _HEADER_LINES)]
            top = [(top[-1][0], " ".join(line for _, line in top))]
        self._read_top(top)
        # A pipe can be read only once, and a thousand files cannot all stay open.
        self._rest = None if path.is_file() else chain(top, lines)

    def body(self) -> Iterator[Line]:
        return (each for each in self._rest or self._lines() if each[0] > self._body_after)

    def error(self, number: int, cause: object) -> InputError:
        return InputError(f"{self.path}, line {number}: {cause}")

    def _lines(self) -> Iterator[Line]:
        return (each for each in read_lines(self.path) if each[1].strip(' \t,;"\xa0'))

    def _read_top(self, top: list[Line]) -> None:
        for number, line in top:
            self.first_line, bare = self.first_line or number, line.strip().lstrip("# ")
            try:
                if bare.startswith("{") and self.header is None and is_header(bare):
                    self.header, self.first_line = parse_header(bare), number
                    self._body_after = number
                elif line.lstrip().startswith("{"):
                    return
                elif columns := find_columns(bare):
                    self.columns, self._body_after = columns, number
                    return
            except InputError as error:
                raise self.error(number, error) from None
        if top and self.header is None:
            raise self.error(
                self.first_line,
                "a log is JSON Lines, or a table under the column names port, time and vector",
            )
