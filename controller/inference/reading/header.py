"""What a log says of itself, in a header or through flags."""

import math
from dataclasses import dataclass
from typing import Annotated, Any, TypeVar

import msgspec
from msgspec.structs import asdict, replace

from controller.inference.methods import check_method
from subspan.coding import get_field
from subspan.errors import InputError
from subspan.history import Count, Slot

Name = str | int
_Size = Annotated[int, msgspec.Meta(ge=1, le=2**24)]
_Parsed = TypeVar("_Parsed")
_MOST_SKEW = 1e8


class _Version(msgspec.Struct):
    format: int


class _Common(_Version, omit_defaults=True):
    field: int | None = None
    packets: _Size | None = None
    source: Name | dict[str, Name] | list[Name] | None = None
    width: _Size | None = None
    method: str = "views"
    missing: list[Name] = []
    polluted: list[tuple[Name, int]] = []
    source_ports: list[tuple[Name, int]] | None = None
    restarted: dict[str, Slot] = {}
    forgot: dict[str, tuple[tuple[Slot, Count], ...]] = {}
    ticks: dict[str, tuple[tuple[Slot, Slot], ...]] = {}


class Header(_Common, omit_defaults=True):
    """Format 1 does not define these keys, so there they are ignored like any other."""

    polynomial: int | str | None = None
    skew: float | None = None
    inferred_from: _Size | None = None
    alone: _Size = 1


@dataclass(frozen=True)
class Stated:
    """What the user says of a log. It overrides the header, and `missing` adds to it."""

    field: int | None = None
    packets: int | None = None
    source: str | dict[str, str] | None = None
    polynomial: int | str | None = None
    skew: float | None = None
    missing: tuple[str, ...] = ()

    def over(self, header: Header) -> Header:
        given = {key: value for key, value in vars(self).items() if value is not None}
        if self.packets is not None and not 1 <= self.packets <= 2**24:
            raise InputError(f"a generation has from 1 to 2^24 packets, not {self.packets}")
        return _checked(replace(header, **given | {"missing": [*header.missing, *self.missing]}))


def parse(decoder: msgspec.json.Decoder[_Parsed], line: str, what: str) -> _Parsed:
    try:
        return decoder.decode(line)
    except msgspec.ValidationError as error:
        raise InputError(f"not a {what}: {error}") from None
    except (msgspec.DecodeError, UnicodeError, RecursionError) as error:
        raise InputError(f"a {what} is one JSON object on one line: {error}") from None


def is_header(line: str) -> bool:
    keys = parse(msgspec.json.Decoder(dict[str, Any]), line, "trace header or packet")
    return "vector" not in keys and "port" not in keys


def parse_header(line: str) -> Header:
    version = parse(msgspec.json.Decoder(_Version, strict=False), line, "trace header").format
    if version not in (1, 2):
        raise InputError(f"the trace has format {version}, and this version reads formats 1 and 2")
    kind = Header if version == 2 else _Common
    header = parse(msgspec.json.Decoder(kind, strict=False), line, "trace header")
    return _checked(Header(**asdict(header)))


def merge(first: Header, second: Header) -> Header:
    """Files may each repeat the header, or each give a part of it."""
    merged, defaults = asdict(first), asdict(Header(0))
    for key, value in asdict(second).items():
        known = merged[key]
        if value in (known, defaults[key]):
            continue
        if known == defaults[key]:
            merged[key] = value
        elif key in ("missing", "polluted"):
            merged[key] = [*known, *(each for each in value if each not in known)]
        elif key == "skew":  # each node may know only of its own clock
            merged[key] = max(known, value)
        elif isinstance(known, dict) and isinstance(value, dict) and known | value == value | known:
            merged[key] = known | value
        else:
            raise InputError(f"its {key} is {value}, but an earlier file's is {known}")
    return Header(**merged)


def _checked(header: Header) -> Header:
    check_method(header.method)
    if header.field is not None:
        get_field(header.field)
    if header.width and header.packets and header.width < header.packets:
        raise InputError(f"{header.packets} packets do not fit a width of {header.width} symbols")
    if header.skew is not None and not (
        math.isfinite(header.skew) and 0 <= header.skew <= _MOST_SKEW
    ):
        raise InputError(f"the skew is from 0 to {_MOST_SKEW:.0f} seconds, not {header.skew}")
    if isinstance(header.source, list):
        header.source = {str(number): name for number, name in enumerate(header.source)}
    if isinstance(header.polynomial, str):
        try:
            header.polynomial = int(header.polynomial, 0)
        except ValueError:
            raise InputError(
                f"a polynomial is a number such as 283 or 0x11B, not {header.polynomial!r}"
            ) from None
    return header
