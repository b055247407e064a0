"""What every fault on a link has in common."""

from abc import ABC, abstractmethod
from collections.abc import Set
from typing import ClassVar, NamedTuple

import numpy as np

from subspan.errors import InputError
from subspan.plugins import registry
from subspan.protocol.frames import Packet
from subspan.protocol.settings import NODE_FAULTS, Fault

LINK_FAULTS: dict[str, "type[LinkFault]"] = registry.LINK_FAULTS


class Flight(NamedTuple):
    """A packet on its way, and the slots by which it is late."""

    packet: Packet
    delay: int = 0


class LinkFault(registry.Extension, ABC):
    """One fault on one link, with a generator of its own."""

    registry = LINK_FAULTS
    reserved = NODE_FAULTS
    needs: ClassVar[Set[str]] = {"rate"}
    allows: ClassVar[Set[str]] = {"node", "link"}
    stops_notices: ClassVar[bool] = False  # notices are reliable unless the link is dead

    def __init__(self, fault: Fault, rng: np.random.Generator) -> None:
        self.fault = fault
        self.rate = fault.rate or 0.0
        self.options = self.read_options(fault.options)
        self.rng = rng

    @classmethod
    def check(cls, fault: Fault) -> None:
        check_keys(fault, cls.needs, cls.allows)
        if (fault.rate or 0) > 1:
            raise InputError(f"the rate of a {fault.kind} fault is a chance, from 0 to 1")

    @classmethod
    def covers(cls, fault: Fault, sender: str, receiver: str) -> bool:
        if fault.link is not None:
            return fault.link == (sender, receiver)
        return fault.node in (None, sender, receiver)

    def strikes(self) -> bool:
        return self.rng.random() < self.rate

    @abstractmethod
    def apply(self, flight: Flight, slot: int) -> list[Flight]:
        """What becomes of one packet."""


def check_keys(fault: Fault, needs: Set[str], allows: Set[str]) -> None:
    """A key that a fault would ignore is an error."""
    given = {key for key in Fault.__struct_fields__ if getattr(fault, key) is not None}
    if missing := sorted(needs - given):
        raise InputError(f"a {fault.kind} fault needs `{missing[0]}`")
    if extra := sorted(given - {"kind", "start", "end", "options", *needs, *allows}):
        raise InputError(f"a {fault.kind} fault takes no `{extra[0]}`")
    if len(places := sorted(given & {"node", "link", "service"})) > 1:
        raise InputError(f"a {fault.kind} fault takes `{places[0]}` or `{places[1]}`, not both")
    if fault.end is not None and fault.end <= fault.start:
        raise InputError(f"a {fault.kind} fault must end after its start, slot {fault.start}")
