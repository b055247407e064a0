"""The paper's time: in each slot a link carries its rate of packets."""

from collections.abc import Callable, Sequence

from msgspec.structs import replace

from peer.config import LEAST_WINDOW, PeerConfig
from peer.drivers.base import Driver
from peer.links import Link
from peer.service import PeerService
from subspan.protocol.access import ANONYMOUS
from subspan.protocol.frames import Frame
from subspan.protocol.service import Conversation
from subspan.protocol.transport import Transport

_ROUNDING = 1e-9  # three slots at rate 1/3 make one whole packet


def in_slots(config: PeerConfig, generations: int | None, *, observed: bool) -> PeerConfig:
    """The defaults of `coded` where links have rates. One generation at a time is the paper's."""
    if config.scheme != "coded":
        return config
    window = LEAST_WINDOW if config.protocol.window == "auto" else config.protocol.window
    config = replace(config, protocol=replace(config.protocol, window=window))
    if 1 in (window, generations):
        return replace(config, scheme="paper")
    options = {"paper_first": observed} | config.options
    return replace(config, options=options, logged_generations=int(options["paper_first"]))


class _Slots(Driver):
    __slots__ = ("_credit",)

    def __init__(self, service: PeerService, transport: Transport) -> None:
        super().__init__(service, transport)
        self._credit: dict[Link, float] = {}

    def send(self) -> dict[str, list[Frame]]:
        """Send one slot's frames, and return them."""
        service, peer = self.service, self.service.peer
        if peer is None or not service.up:
            return {}
        out = peer.send(self._room)
        return self.write(service.clock.slot, out) if out or service.wire.in_use else out

    def relink(self) -> None:
        super().relink()
        if self._credit and (peer := self.service.peer) is not None:
            self._credit = {link: self._credit.get(link, 0.0) for link in peer.links.children}

    def _room(self, link: Link) -> int:
        if link.rate == 1.0:
            return 1
        credit = self._credit.get(link, 0.0) + link.rate
        count = int(credit + _ROUNDING)
        self._credit[link] = credit - count
        return count


class LockStep(_Slots):
    """Arrivals wait for the end of their slot, and then count in the order of the senders' names.

    So what a peer sends in slot t combines only what it held at the end of slot t - 1.
    """

    __slots__ = ("_inbox", "_on_wake", "timer")

    def __init__(
        self, service: PeerService, transport: Transport, on_wake: Callable[["LockStep"], None]
    ) -> None:
        super().__init__(service, transport)
        self._inbox: dict[str, Sequence[Frame]] = {}
        self._on_wake = on_wake
        self.timer: int | None = None  # the slot at whose end it is to be woken

    def deliver(self, sender: str, frames: Sequence[Frame]) -> None:
        peer = self.service.peer
        if peer is not None and (sender in peer.links.by_name or sender == ANONYMOUS):
            most = (6 + 2 * peer.collector.window) * peer.collector.packets + 64
            if (earlier := self._inbox.get(sender)) is not None:
                frames = [*earlier, *frames]
            self._inbox[sender] = frames if len(frames) <= most else frames[:most]
            self._on_wake(self)

    def wake(self) -> None:
        self._on_wake(self)

    def settle(self) -> Conversation[None] | None:
        """End the slot. Returns the calls that the peer then has to make."""
        inbox, peer = self._inbox, self.service.peer
        if inbox and peer is not None:
            for sender in sorted(inbox):
                peer.receive(sender, inbox[sender])
        inbox.clear()
        return self.service.settle()


class FreeClock(_Slots):
    """The paper's asynchronous protocol: each peer has its own slots. Arrivals count at once."""

    __slots__ = ()

    def tick(self) -> dict[str, list[Frame]]:
        """Begin the next slot, and send its frames."""
        service, clock = self.service, self.service.clock
        clock.now += service.config.slot_seconds
        if service.peer is not None and service.up:
            clock.advance()
            clock.ticks = (clock.ticks or 0) + 1
        return self.send()

    def _room(self, link: Link) -> int:
        outlet = self.outlets.get(link.name)
        return 0 if outlet is not None and outlet.congested else super()._room(link)
