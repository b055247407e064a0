"""Times and bit rates as people write them, in scenarios and in graph files."""

import math
import re

from subspan.errors import InputError

# A comma before three digits may be a decimal comma or a thousands separator: no guessing.
_QUANTITY = re.compile(r"\+?((?:\d+(?:\.\d*|,\d\d?)?|\.\d+|0,\d+)(?:[eE][+-]?\d{1,3})?)\s*(\D*)")
_LONGEST = 64

# Seconds as a fraction, so that "9 ms" is the same float as 0.009.
_TIME_UNITS = {
    name: fraction
    for names, fraction in (
        ("ns nsec nanosecond nanoseconds", (1, 10**9)),
        ("us µs μs usec microsecond microseconds", (1, 10**6)),
        ("ms msec millisecond milliseconds", (1, 1000)),
        ("s sec secs second seconds", (1, 1)),
        ("m min mins minute minutes", (60, 1)),
        ("h hr hrs hour hours", (3600, 1)),
    )
    for name in names.split()
}
_PREFIXES: dict[str, int] = {"": 1} | {
    name: base**power
    for power, names in enumerate(
        ("k kilo ki kibi", "m mega mi mebi", "g giga gi gibi", "t tera ti tebi"), 1
    )
    for name, base in zip(names.split(), (1000, 1000, 1024, 1024), strict=True)
}
_RATE_UNIT = re.compile(
    rf"(?i:({'|'.join(_PREFIXES)})) ?(?:((?i:bits?)|b|BPS)|((?i:bytes?)|B))?((?i:ps|/s|/sec))?"
)


def parse_time(value: object, key: str, *, unit: str | None = None) -> float:
    """Seconds, zero or more. `key` names the value in errors; `unit` is that of a bare number.

    >>> parse_time("20 ms", "latency"), parse_time("2min", "start"), parse_time(5, "x", unit="us")
    (0.02, 120.0, 5e-06)
    """
    number, written = _split(value, key, 'a time such as "20 ms"')
    if number == 0 and not written:
        return 0.0
    if not (written or unit):
        raise InputError(f'{key} is {value!r}, with no unit: write "{value} ms" or "{value} s"')
    fraction = _TIME_UNITS.get((written or unit or "").lower())
    if fraction is None:
        raise InputError(f"{key} is {value!r}, but a time is in ns, us, ms, s, min or h")
    return number * fraction[0] / fraction[1]


def parse_bit_rate(value: object, key: str, *, unit: str | None = None) -> float:
    """Bits a second, above zero. A Mbit is 10^6 bits, and a Mibit 2^20.

    >>> [parse_bit_rate(rate, "upload") for rate in ("100 Mbit", "2.5Gbps", "1 kibibit", "1 kB/s")]
    [100000000.0, 2500000000.0, 1024.0, 8000.0]
    """
    number, written = _split(value, key, 'a bit rate such as "100 Mbit"')
    if number == 0:
        raise InputError(f"{key} is {value!r}, so nothing could pass: leave it out for no limit")
    if not (written or unit):
        raise InputError(f'{key} is {value!r}, with no unit: write "{value} Mbit" or "{value} bit"')
    match = _RATE_UNIT.fullmatch(written or unit or "")
    prefix, bits, in_bytes, a_second = match.groups() if match else ("", "", "", "")
    if not (bits or in_bytes or (prefix and not a_second)):
        raise InputError(f"{key} is {value!r}, but a bit rate is in bit, kbit, Mbit, Gbit or Tbit")
    if in_bytes and not a_second:
        raise InputError(f"{key} is {value!r}, a size: write Mbit for bits, or MB/s for bytes")
    return number * _PREFIXES[prefix.lower()] * (8 if in_bytes else 1)


def _split(value: object, key: str, wanted: str) -> tuple[float, str]:
    text = str(value).strip()
    match = _QUANTITY.fullmatch(text) if len(text) <= _LONGEST else None
    number = float(match[1].replace(",", ".")) if match else math.nan
    if match is None or not number <= 1e18:
        raise InputError(f"{key} is {text[:_LONGEST]!r}, not {wanted}")
    return number, match[2]
