"""What a log says of itself, in a header or through flags."""

import contextlib
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Any

import msgspec
from msgspec.structs import asdict, replace

from controller.inference.methods import check_method
from controller.inference.reading.keys import NAMES, check_keys
from controller.inference.reading.lines import Object, objects_in
from controller.inference.reading.times import UNITS
from subspan.coding import get_field
from subspan.errors import InputError
from subspan.history import Count, Slot

Name = str | int
_Size = Annotated[int, msgspec.Meta(ge=1, le=2**24)]
_Ports = list[tuple[Name, int]]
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
    source_ports: _Ports | dict[str, _Ports] | None = None  # by source, if there are several
    restarted: dict[str, Slot] = {}
    forgot: dict[str, tuple[tuple[Slot, Count], ...]] = {}
    ticks: dict[str, tuple[tuple[Slot, Slot], ...]] = {}


class Header(_Common, omit_defaults=True):
    """Format 1 does not define these keys, so there they are ignored like any other."""

    polynomial: int | str | None = None
    skew: float | None = None
    inferred_from: _Size | None = None
    alone: _Size = 1
    time_unit: str | None = None
    packet_keys: dict[str, str] = {}


@dataclass(frozen=True)
class Stated:
    """What the user says of a log. It overrides the header; `missing` and `keys` add to it."""

    field: int | None = None
    packets: int | None = None
    source: str | dict[str, str] | None = None
    polynomial: int | str | None = None
    skew: float | None = None
    missing: tuple[str, ...] = ()
    time_unit: str | None = None
    keys: Mapping[str, str] | None = None

    def over(self, header: Header) -> Header:
        given = {key: value for key, value in vars(self).items() if value is not None}
        if self.packets is not None and not 1 <= self.packets <= 2**24:
            raise InputError(f"a generation has from 1 to 2^24 packets, not {self.packets}")
        given["missing"] = [*header.missing, *self.missing]
        given["packet_keys"] = {**header.packet_keys, **given.pop("keys", {})}
        return _checked(replace(header, **given))


def header_in(line: Object) -> Header | None:
    """The header that a line's object is, or wraps. Other lines may speak of a format too."""
    own = line.keys() & set(Header.__struct_fields__)
    if "format" not in own:
        if len(own) == len(line) > 1:
            raise InputError('not a trace header: it lacks "format": 2')
        return next(filter(None, map(header_in, _wrapped_by(line))), None)
    if not line.keys().isdisjoint(NAMES["vector"]) or ("port" in line and len(own) < 3):
        return None
    if len(own) < min(len(line), 3) and str(line["format"]) not in ("1", "2"):
        return None
    try:
        version = msgspec.convert(line, _Version, strict=False).format
        if version not in (1, 2):
            raise InputError(
                f"the trace has format {version}, and this version reads formats 1 and 2"
            )
        header = msgspec.convert(line, Header if version == 2 else _Common, strict=False)
    except msgspec.ValidationError as error:
        raise InputError(f"not a trace header: {error}") from None
    return _checked(Header(**asdict(header)))


def _wrapped_by(line: Object) -> list[Object]:
    """The inner objects that have a format and something else of a header."""
    inner: list[Any] = list(line.values())
    for text in line.values():
        if isinstance(text, str) and '"format"' in text:
            with contextlib.suppress(InputError):
                inner += objects_in(text)[1]
    fields = set(Header.__struct_fields__)
    return [o for o in inner if isinstance(o, dict) and "format" in o and len(fields & {*o}) > 1]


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
    check_keys(header.packet_keys)
    if header.time_unit not in (None, *UNITS):
        raise InputError(f"the unit of time is s, ms, us or ns, not {header.time_unit!r}")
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
