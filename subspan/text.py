"""Text files as people save them: compressed or not, in any usual encoding, with any line ends."""

import bz2
import codecs
import contextlib
import gzip
import io
import lzma
import re
import unicodedata
import zlib
from collections.abc import Iterator
from os import PathLike
from typing import IO, NamedTuple

from subspan.errors import InputError

FilePath = str | PathLike[str]

MAX_TEXT_BYTES = 2**28
MAX_STREAMED_CHARACTERS = 2**33
MAX_LINE_CHARACTERS = 2**24

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_NOT_TEXT = {
    b"PK\x03\x04": "a zip archive or a workbook: unpack it, or save it as CSV",
    b"\xd0\xcf\x11\xe0": "an Excel workbook: save it as CSV",
    b"\x28\xb5\x2f\xfd": "compressed with zstd: unpack it first",
    b"%PDF": "a PDF",
    b"\x89PNG": "a picture",
}


def _as_windows_1252(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    byte = error.object[error.start : error.start + 1]
    return byte.decode("cp1252", "ignore") or byte.decode("latin-1"), error.start + 1


_LEGACY = "subspan-legacy"
codecs.register_error(_LEGACY, _as_windows_1252)


class Document(NamedTuple):
    text: str  # with \n line ends
    guessed: bool  # it was not UTF-8 and named no encoding, so it was read as Windows-1252


def read_document(path: FilePath) -> Document:
    with _opened(path) as (stream, encoding):
        data = bytearray()
        while piece := stream.read(2**20):
            data += piece
            if len(data) > MAX_TEXT_BYTES:
                limit = f"{MAX_TEXT_BYTES >> 20} MiB"
                raise InputError(f"{path} is over the limit of {limit}, unpacked")
        try:
            text, guessed = data.decode(encoding), False
        except UnicodeDecodeError:
            if not encoding.startswith("utf-8"):
                raise
            declared = _declared_encoding(data)
            fallback = encoding if _is_mostly_utf8(data) else "cp1252"
            text, guessed = data.decode(declared or fallback, _LEGACY), declared is None
    if "\0" in text:
        raise InputError(f"{path} is a binary file, not text")
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return Document(text.replace("\ufeff", "").removesuffix("\x1a"), guessed)


def read_text(path: FilePath) -> str:
    return read_document(path).text


def read_lines(path: FilePath) -> Iterator[tuple[int, str]]:
    """Numbered lines without their ends, from a file that need not fit in memory."""
    with _opened(path) as (stream, encoding):
        errors = _LEGACY if encoding.startswith("utf-8") else "strict"
        text, total = io.TextIOWrapper(stream, encoding, errors), 0
        for number, line in enumerate(iter(lambda: text.readline(MAX_LINE_CHARACTERS), ""), 1):
            total += len(line)
            if len(line) >= MAX_LINE_CHARACTERS:
                raise InputError(f"{path}, line {number}: over the limit of 16 MiB for a line")
            if total > MAX_STREAMED_CHARACTERS:
                raise InputError(f"{path} is over the limit of 8 GiB, unpacked")
            yield number, line.rstrip("\n\x1a").lstrip("\ufeff")


def printable(text: str) -> str:
    r"""Text from a file, with anything that a terminal would act on spelt out.

    >>> print(printable("Zürich\x1b[2J"))
    Zürich\x1b[2J
    """
    if text.isprintable():
        return text
    return "".join(
        ascii(letter)[1:-1] if unicodedata.category(letter)[0] == "C" else letter for letter in text
    )


@contextlib.contextmanager
def _opened(path: FilePath) -> Iterator[tuple[IO[bytes], str]]:
    try:
        with contextlib.ExitStack() as stack:
            stream: io.BufferedReader = stack.enter_context(open(path, "rb"))
            head = stream.peek(512)
            if head.startswith(b"\x1f\x8b"):
                stream = io.BufferedReader(stack.enter_context(gzip.GzipFile(fileobj=stream)))
            elif re.match(rb"BZh\d(1AY&SY|\x17rE8P)", head):
                stream = io.BufferedReader(stack.enter_context(bz2.BZ2File(stream)))
            elif head.startswith(b"\xfd7zXZ"):
                stream = io.BufferedReader(stack.enter_context(lzma.LZMAFile(stream)))
            yield stream, _encoding(path, stream.peek(512)[:512])
    except UnicodeDecodeError as error:
        raise InputError(f"{path} is not valid {error.encoding} text: {error.reason}") from None
    except (OSError, EOFError, zlib.error, lzma.LZMAError) as error:
        raise InputError(f"cannot read {path}: {getattr(error, 'strerror', 0) or error}") from None


def _encoding(path: FilePath, head: bytes) -> str:
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    for mark, what in _NOT_TEXT.items():
        if head.startswith(mark):
            raise InputError(f"{path} is {what}")
    if head[257:262] == b"ustar":
        raise InputError(f"{path} is a tar archive: unpack it first")
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) // 8 and min(even, odd) <= max(even, odd) // 8:
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8"


def _is_mostly_utf8(data: bytearray) -> bool:
    text = data.decode(errors="replace")
    stray = text.count("\ufffd")
    return len(text) - len(text.encode("ascii", "ignore")) - stray >= stray


def _declared_encoding(data: bytearray) -> str | None:
    match = re.match(rb"\s*<\?xml[^>]*encoding=[\"']([\w-]+)", data)
    try:
        name = codecs.lookup(match[1].decode()).name if match else "utf"
        b"a".decode(name)  # refuses codecs that are not for text
    except (LookupError, UnicodeError):
        return None
    return None if name.startswith("utf") else name
