"""The emulated network under one peer's outgoing links. The peer's core does not know of it."""

from collections import Counter
from collections.abc import Container, Mapping

from msgspec.structs import replace

from peer.faults.base import LINK_FAULTS, Flight, LinkFault
from subspan.errors import InputError, suggestion
from subspan.plugins.registry import check_name, check_options
from subspan.protocol.frames import Frame, Packet
from subspan.protocol.settings import Fault
from subspan.seeds import generator

__all__ = ["LINK_FAULTS", "Wire", "check_link_fault"]


def check_link_fault(fault: Fault) -> None:
    check_name("fault.kind", fault.kind, LINK_FAULTS)
    LINK_FAULTS[fault.kind].check(fault)
    check_options("fault", fault.options, [LINK_FAULTS[fault.kind]])


class Wire:
    def __init__(self, name: str, seed: int, impaired: Counter[int]) -> None:
        self._name = name
        self._seed = seed
        self._impaired = impaired
        self._faults: Mapping[int, Fault] = {}
        self._by_link: dict[str, dict[int, LinkFault]] = {}
        self._stale: set[str] = set()
        self._late: list[tuple[int, str, Packet]] = []
        self.in_use = False

    @property
    def holds_packets(self) -> bool:
        return bool(self._late)

    def set_faults(self, faults: Mapping[int, Fault], *, checked: bool = False) -> None:
        """Replace the faults. One that keeps its number and settings keeps its state."""
        if not checked:
            for fault in faults.values():
                if fault.kind not in LINK_FAULTS:
                    hint = suggestion(fault.kind, LINK_FAULTS)
                    raise InputError(f"{fault.kind!r} is not a fault of links{hint}")
                check_link_fault(fault)
        self._faults = faults
        self._stale = set(self._by_link)
        self.in_use = bool(faults or self._late)

    def carry(
        self, slot: int, sent: dict[str, list[Frame]], neighbours: Container[str]
    ) -> dict[str, list[Frame]]:
        """What arrives in this slot, of what was sent in it and before."""
        out = {receiver: self._impair(slot, receiver, frames) for receiver, frames in sent.items()}
        for due, receiver, packet in self._late:
            if due <= slot and receiver in neighbours:
                out.setdefault(receiver, []).append(packet)
        self._late = [entry for entry in self._late if entry[0] > slot]
        self.in_use = bool(self._faults or self._late)
        return {receiver: frames for receiver, frames in out.items() if frames}

    def _impair(self, slot: int, receiver: str, frames: list[Frame]) -> list[Frame]:
        flights = [Flight(frame) for frame in frames if isinstance(frame, Packet)]
        notices = [frame for frame in frames if not isinstance(frame, Packet)]
        for number, fault in self._faults_to(receiver).items():
            if not fault.fault.active(slot):
                continue
            outcomes = [(flight, fault.apply(flight, slot)) for flight in flights]
            self._impaired[number] += sum(after != [before] for before, after in outcomes)
            flights = [flight for _, after in outcomes for flight in after]
            if fault.stops_notices:
                notices = []
        self._late += [(slot + delay, receiver, _plain(each)) for each, delay in flights if delay]
        return [*notices, *(_plain(packet) for packet, delay in flights if not delay)]

    def _faults_to(self, receiver: str) -> dict[int, LinkFault]:
        if receiver in self._stale or receiver not in self._by_link:
            self._stale.discard(receiver)
            before, now = self._by_link.get(receiver, {}), {}
            for number, fault in sorted(self._faults.items()):
                kind = LINK_FAULTS[fault.kind]
                if number in before and before[number].fault == fault:
                    now[number] = before[number]
                elif kind.covers(fault, self._name, receiver):
                    rng = generator(self._seed, "fault", number, self._name, receiver)
                    now[number] = kind(fault, rng)
            self._by_link[receiver] = now
        return self._by_link[receiver]


def _plain(packet: Packet) -> Packet:
    """A plug-in may use a bytearray or numpy's integers, which the compiled peer does not take."""
    return replace(
        packet,
        data=bytes(packet.data),
        generation=int(packet.generation),
        slot=int(packet.slot),
        crc=None if packet.crc is None else int(packet.crc),
        stamp=int(packet.stamp),
    )
