"""What loggers put around a packet: prefixes before it, and objects that wrap it."""

import json
import re
from collections.abc import Iterable, Iterator
from typing import Any

import msgspec

from subspan.errors import InputError

Line = tuple[int, str]
Object = dict[str, Any]

_COLOUR = re.compile(r"\x1b\[[0-9;]*[A-Za-z]")
_OBJECT = re.compile(r"""\{\s*(?:["']|$)""")
_PAIR = re.compile(r'(?<![^\s,{])([\w.@-]+)=("(?:[^"\\]|\\.)*+"|\[[^\]]*+\]|[^\s}]*+)')
_COMPOSE = re.compile(r"([\w.@-]+) +\| ")
_SPEAKERS = (
    _COMPOSE,
    re.compile(r"\[pod/([^/\]]+)/[^\]]*\] "),  # kubectl logs --prefix
    re.compile(r"(?:\w{3} [ \d]\d [\d:.]{8,}|\d{4}-\S+) (\S+) [^\s:]+\[\d+\]: "),  # syslog
)
_TIME = re.compile(
    r"\d{4}[-/]\d\d[-/]\d\d[T ]\d\d:\d\d:\d\d(?:[.,]\d+)?(?:Z|[-+]\d\d:?\d\d)?|\b\d{10}\.\d+"
)
_DEEPEST = 6
_LONGEST_OBJECT = 100_000  # lines
_decode, _decode_part = msgspec.json.Decoder().decode, json.JSONDecoder().raw_decode


class Damaged(InputError):
    """A line that stops short. That is an error, unless it is the last one that its node wrote."""


def joined(lines: Iterable[Line]) -> Iterator[Line]:
    """An object that is spread over several lines, from a lone brace on, becomes one line.

    >>> list(joined(enumerate(["{", '"a": 1', "}", "next"], 1)))
    [(1, '{ "a": 1 }'), (4, 'next')]
    """
    held: list[Line] = []
    depth = 0
    for each in lines:
        if held and (each[1].startswith('{"') or len(held) > _LONGEST_OBJECT):
            yield from held  # it was no object after all
            held, depth = [], 0
        if not held and each[1].strip() != "{":
            yield each
            continue
        held.append(each)
        if (depth := depth + each[1].count("{") - each[1].count("}")) <= 0:
            yield held[0][0], " ".join(line.strip() for _, line in held)
            held, depth = [], 0
    yield from held


def plain(line: str) -> str:
    return _COLOUR.sub("", line) if "\x1b" in line else line


def speaker_of(line: str) -> tuple[str | None, str]:
    """The container or host that a log of several names at the start of a line, and the rest.

    >>> speaker_of("peer-3  | ready"), speaker_of("ready")
    (('peer-3', 'ready'), (None, 'ready'))
    """
    for pattern in _SPEAKERS:
        if match := pattern.match(line):
            return match[1], line[match.end() :]
    return None, line


def objects_in(line: str) -> tuple[str, list[Object]]:
    """The text before the line's JSON objects, and those. Pairs such as `port=3` are one object.

    >>> objects_in('INFO {"port": 3}'), objects_in('INFO port=3 msg="a packet"')
    (('INFO ', [{'port': 3}]), ('INFO ', [{'port': '3', 'msg': 'a packet'}]))
    """
    if line.startswith("{"):
        try:
            return "", [_decode(line)]
        except (msgspec.DecodeError, UnicodeError, RecursionError):
            pass
    first = match = _OBJECT.search(line := plain(line))
    if first is None:
        pairs = list(_PAIR.finditer(line)) if "=" in line else []
        if len(pairs) < 2:
            return line, []
        return line[: pairs[0].start()], [{each[1]: each[2].strip('",') for each in pairs}]
    objects = []
    while match:
        try:
            found, end = _decode_part(line, match.start())
        except (ValueError, RecursionError) as error:
            cause = str(getattr(error, "msg", "it is too large")).removesuffix(" at")
            raise Damaged(f"a packet is one JSON object on one line: {cause}") from None
        objects.append(found)
        match = _OBJECT.search(line, end)
    return line[: first.start()], objects


def time_in(prefix: str) -> str | None:
    return match[0].replace("/", "-") if (match := _TIME.search(prefix)) else None


def flatten(wrapper: Object, path: str = "") -> Iterator[tuple[str, Any]]:
    """Every value under a dotted name. Docker and journald keep the line as text, so that is read.

    >>> dict(flatten({"log": '{"fields": {"port": 3}}', "time": 2}))
    {'log.fields.port': 3, 'time': 2}
    """
    for key, value in wrapper.items():
        if isinstance(value, str) and ("{" in value or "=" in value.rstrip("=")):
            try:
                _, inner = objects_in(value)
            except Damaged:
                inner = []
            value = inner[0] if len(inner) == 1 else value
        if isinstance(value, dict) and path.count(".") < _DEEPEST:
            yield from flatten(value, f"{path}{key}.")
        else:
            yield path + key, value
