"""The column or attribute that says how many packets each link carries in a slot."""

import re
from typing import Any

from subspan.errors import InputError
from subspan.network.numbers import is_number, to_number
from subspan.network.physical import Link
from subspan.units import parse_bit_rate

MOST_USEFUL = 4096  # no generation has more packets
LEAST_USEFUL = 0.01


class Rates:
    def __init__(self, key: str) -> None:
        self.key = key
        self.count = 0  # of edges that have one
        self.stated: dict[Link, float] = {}
        self._marks: set[str] = set()
        self._has_units: bool | None = None

    def read(self, value: Any) -> float:
        has_unit = isinstance(value, str) and bool(re.match(r"\s*\.?\d", value))
        has_unit = has_unit and value.strip()[-1].isalpha() and not is_number(value)
        rate = parse_bit_rate(value, f"the {self.key}") if has_unit else self._bare(value)
        if self._has_units not in (None, has_unit):
            raise InputError(f"the {self.key} is {value!r}: give a unit to all of them, or to none")
        self._has_units = has_unit
        self.count += 1
        return rate

    def settle(self, links: dict[Link, float], edges: int, scale: float) -> list[str]:
        """Turn `links` into packets a slot, and return the notices.

        An edge with no rate has 1, unless the file plainly counts in something else than packets.
        """
        notices, slowest = [], min(self.stated.values(), default=1.0)
        foreign = (
            self._has_units or slowest > MOST_USEFUL or (scale <= LEAST_USEFUL and slowest > 1)
        )
        if foreign:
            unit = slowest if self._has_units else 1.0
            links.update({link: self.stated.get(link, slowest) / unit for link in links})
        if self._has_units:
            notices.append(
                f"rates have units: the slowest, {slowest / 1e6:g} Mbit, is taken as 1 packet a "
                "slot, and the others in proportion"
            )
        if 0 < self.count < edges:
            taken = f"the slowest that has one ({slowest:g})" if foreign else "1"
            notices.append(f"edges with no {self.key}, taken as {taken}: {edges - self.count}")
        if scale != 1:
            links.update({link: rate * scale for link, rate in links.items()})
        return notices

    def _bare(self, value: Any) -> float:
        if isinstance(value, str):
            if re.fullmatch(r"\s*[1-9]\d{0,2},\d{3}\s*", value):
                raise InputError(
                    f"the rate {value!r} may be a decimal or thousands: drop the comma"
                )
            self._marks.update(mark for mark in ".," if mark in value)
            if len(self._marks) > 1:
                raise InputError("rates have both points and commas: one may mark thousands")
        rate = to_number(value)
        if not 0 < rate <= 1e18:
            raise InputError(f"the {self.key} {str(value)[:40]!r} is not a number above 0")
        return rate
