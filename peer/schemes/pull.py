"""What the two rivals of coding share: relays forward packets unchanged, on request.

A packet is an *item*, a number that says its generation and fixes its coding vector.

- Peers announce the items that they get, and request the rarest of those that they lack.
- Each parent has enough requests outstanding to fill its link, by its measured rate and round trip.
- A request moves to another parent if that would deliver sooner, so a slow one holds up nobody.
- A request that is passed over, or not answered in time, is made again.
"""

import heapq
from abc import abstractmethod
from collections.abc import Collection, Iterable, Iterator

from peer.collector import Collector
from peer.config import PeerConfig
from peer.links import Links
from peer.schemes.base import NEVER, Allowance, Outgoing, Scheme
from peer.schemes.supplier import Supplier
from peer.schemes.uploads import Uploads
from subspan.coding import Symbols
from subspan.protocol import limits
from subspan.protocol.frames import Have, Notice, Packet, Request, in_parts
from subspan.seeds import generator

Offer = tuple[float, int]  # an item, after its priority; the least goes first

_INDEX_BYTES = 4
_LOSS_MEMORY = 64  # packets
_LEAST_FIRST_DEPTH = 4
_AGE_WEIGHT = 0.3  # a generation's age counts as so many fewer copies; fitted on regular graphs


class Pull(Scheme):
    recodes = False

    def __init__(self, config: PeerConfig, collector: Collector, links: Links, span: int) -> None:
        """An item is its generation times `span`, plus its index."""
        super().__init__(config, collector, links)
        manifest = collector.manifest
        self.packet_bytes += _INDEX_BYTES - manifest.packets * collector.field.itemsize
        self.span = span
        self.rng = generator(config.seed, "requests", config.name, config.since)
        self.held: dict[int, dict[int, bytes]] = {}  # the packets of open generations, by item
        self.asked: dict[int, dict[int, Supplier]] = {}  # likewise
        self.priority: dict[int, dict[int, float]] = {}  # of items that parents have announced
        self.suppliers: dict[str, Supplier] = {}
        self.loss = 0.0  # the share of its packets that were lost lately
        self._uploads = Uploads(self, self.held, span)
        # If the file is longer than the window, the oldest generation must not wait for the rest.
        self._age_weight = _AGE_WEIGHT if manifest.generations > collector.window else 0.0
        self._changed = True
        self._requests_due = NEVER

    @abstractmethod
    def vector(self, generation: int, index: int) -> Symbols:
        """An item's coding vector, as one row."""

    @abstractmethod
    def payload(self, generation: int, index: int) -> bytes:
        """An item's payload, made from a finished generation."""

    @abstractmethod
    def from_whole(self, supplier: Supplier, generation: int, most: int) -> Iterable[Offer]:
        """What could be requested of a parent that has all of a generation."""

    @abstractmethod
    def substitute(self, supplier: Supplier, item: int) -> int | None:
        """What a parent could send in place of an item that another owes."""

    def shortfall(self, generation: int) -> int:
        """The packets of an open generation that are neither held nor requested."""
        missing = self.collector.needed(generation) - self.collector.held(generation)
        return missing - len(self.asked.get(generation, ()))

    def unasked(self, generation: int, items: set[int]) -> set[int]:
        return items.difference(self.held.get(generation, ()), self.asked.get(generation, ()))

    def first_priority(self, generation: int) -> float:
        """Of an item that no neighbour has announced. Each announcement adds 1."""
        return self._age_weight * generation + self.rng.random()

    def relink(self, new: Collection[str]) -> None:
        collector, parents = self.collector, self.links.parents
        for name in sorted(self.suppliers.keys() - parents.keys()):
            supplier = self.suppliers.pop(name)
            self._give_up(supplier)
            self._forget_items(supplier, NEVER)
        depth = collector.window * collector.manifest.packets // max(1, len(parents))
        for name in parents:
            if name not in self.suppliers:
                supplier = self.suppliers[name] = Supplier(max(depth, _LEAST_FIRST_DEPTH))
                supplier.must_tell = supplier.must_resync = bool(self.slot or collector.progress)
        self._uploads.relink()
        self._look_again()

    def remind(self) -> None:
        for supplier in self.suppliers.values():
            supplier.must_tell = supplier.must_resync = True
        self._look_again()

    def advance(self) -> None:
        for supplier in self.suppliers.values():
            supplier.must_tell = True
        for generation in [*self.held, *self.asked, *self.priority]:
            if generation not in self.collector.open:
                self._close(generation)
        self._uploads.announce_all()
        self._look_again()

    def packets(self, allowance: Allowance) -> Iterator[Outgoing]:
        for name, link in self.links.children.items():
            if self._uploads.is_asked(name) and (most := allowance(link)) > 0:
                for item in self._uploads.serve(name, most):
                    generation, index = divmod(item, self.span)
                    data = self.held.get(generation, {}).get(item)
                    data = data or index.to_bytes(_INDEX_BYTES) + self.payload(generation, index)
                    yield link, generation, data

    def notices(self) -> list[tuple[str, Notice]]:
        notices, wake_at = self._uploads.announcements()
        if self._changed or self._requests_due <= self.now:
            self._changed = False
            self._requests_due = self._request(notices)
        self.wake_at = min(wake_at, self._requests_due)
        return notices

    def hear(self, sender: str, notice: Notice) -> None:
        if type(notice) is Request:
            self._uploads.hear(sender, notice)
        elif type(notice) is Have and sender in self.suppliers:
            self._take_have(self.suppliers[sender], notice)

    def unpack(self, packet: Packet) -> bytes:
        index = int.from_bytes(packet.data[:_INDEX_BYTES])
        return self.vector(packet.generation, index).tobytes() + packet.data[_INDEX_BYTES:]

    def arrived(self, sender: str, packet: Packet, is_open: bool, new: bool | None) -> None:
        generation, supplier = packet.generation, self.suppliers.get(sender)
        item = generation * self.span + int.from_bytes(packet.data[:_INDEX_BYTES])
        self._changed = True
        self.loss -= self.loss / _LOSS_MEMORY
        if supplier is not None:
            supplier.note(packet.slot, self.transit(packet.slot))
            supplier.deliver(item, self.now)
        owing = self.asked.get(generation, {}).pop(item, supplier)
        if owing is not None and owing is not supplier:
            owing.cancel(item)
        if generation in self.collector.polluted:  # with no coding, the hash cannot say which
            self.collector.discard(generation)
            self._close(generation)
            self._uploads.announce_all(anew=True)
            self._look_again()
        elif new and generation not in self.collector.open:
            self._close(generation)
            self._uploads.announce_all()
        elif new:
            self.held.setdefault(generation, {})[item] = packet.data
            self._uploads.announce(item, self.suppliers, sender)
        elif is_open:
            self._look_again()
            if new is False and supplier is not None and generation in supplier.items:
                supplier.items[generation].discard(item)  # it depends on those held

    def _look_again(self) -> None:
        """There is something new to request, of whichever parent has it."""
        self._changed = True
        for supplier in self.suppliers.values():
            supplier.has_news = True

    def _take_have(self, supplier: Supplier, have: Have) -> None:
        supplier.hear(self.transit(have.slot))
        if have.served:
            supplier.served(have.served, self.now)
        if have.anew:
            self._forget_items(supplier, NEVER)
        supplier.generation, supplier.done = have.generation, set(have.done)
        supplier.stripe = have.stripe or supplier.stripe
        self._forget_items(supplier, have.generation)
        manifest = self.collector.manifest
        most = 2 * manifest.packets * len(self.suppliers)  # no honest neighbourhood has more
        end = min(have.generation + limits.WINDOW, manifest.generations)
        for item in have.items:
            generation = item // self.span
            if not have.generation <= generation < end:
                continue
            items = supplier.items.setdefault(generation, set())
            known = self.priority.get(generation, items)
            if item not in items and (item in known or len(known) < most):
                items.add(item)
                if not self.collector.is_finished(generation):
                    priority = self.priority.setdefault(generation, {})
                    priority[item] = (priority.get(item) or self.first_priority(generation)) + 1
        self._changed = True

    def _forget_items(self, supplier: Supplier, before: int) -> None:
        """Of generations that it has finished, or may have lost."""
        for generation in [each for each in supplier.items if each < before]:
            priority = self.priority.get(generation, {})
            for item in supplier.items.pop(generation) & priority.keys():
                priority[item] -= 1

    def _close(self, generation: int) -> None:
        self.held.pop(generation, None)
        if self.collector.is_finished(generation):
            self.priority.pop(generation, None)
        for item, supplier in self.asked.pop(generation, {}).items():
            supplier.cancel(item)

    def _request(self, notices: list[tuple[str, Notice]]) -> int:
        """Top up every parent's requests. Returns when to look again."""
        now, wake_at = self.now, NEVER
        for supplier in self.suppliers.values():
            while supplier.passed_over and supplier.passed_over[0][0] <= now:
                if self._release(supplier, supplier.passed_over.popleft()[1]):
                    self.loss += (1 - self.loss) / _LOSS_MEMORY
                    self._look_again()
            if supplier.deadline(now) <= now:
                self._give_up(supplier)
                supplier.timeouts += 1
                self._look_again()
        generations = self.collector.open
        ready = [
            each
            for each in self.suppliers.values()
            if each.quiet_until <= now and (each.has_news or each.compare_at <= now)
        ]
        if generations:
            ready.sort(key=lambda each: (each.timeouts, each.finish_time(len(each.asked) + 1, now)))
            for supplier in ready:
                self._top_up(supplier, generations)
        for name, supplier in self.suppliers.items():
            if supplier.quiet_until > now:
                if supplier.has_news or supplier.must_tell or supplier.to_cancel:
                    wake_at = min(wake_at, supplier.quiet_until)
            elif supplier.to_ask or supplier.to_cancel or supplier.must_tell:
                notices += [(name, request) for request in self._requests(supplier)]
            if supplier.passed_over:
                wake_at = min(wake_at, supplier.passed_over[0][0])
            wake_at = min(wake_at, supplier.deadline(now))
        return wake_at

    def _top_up(self, supplier: Supplier, generations: list[int]) -> None:
        pause, may_compare = self.pause(supplier.notice_transit), supplier.compare_at <= self.now
        supplier.has_news = False
        if may_compare:
            supplier.compare_at = self.now + 2 * pause - 1
        free = supplier.depth(pause) - len(supplier.asked)
        if free <= 0 or not (supplier.items or supplier.done or supplier.generation):
            return
        offers: list[Offer] = []
        for generation in generations:
            if (most := min(free, self.shortfall(generation))) <= 0:
                continue
            if supplier.has_all(generation):
                offers += self.from_whole(supplier, generation, most)
            elif items := supplier.items.get(generation):
                priority = self.priority[generation]
                rarest = sorted(self.unasked(generation, items), key=priority.__getitem__)
                offers += [(priority[item], item) for item in rarest[:most]]
        for _, item in heapq.nsmallest(free, offers):
            self._ask(supplier, item)
        if may_compare and free > len(offers) and not supplier.timeouts:
            self._take_over(supplier, free - len(offers))

    def _take_over(self, idle: Supplier, free: int) -> None:
        """Move to a parent with nothing more to offer what others would deliver later than it."""
        now, margin = self.now, self.pause(idle.notice_transit)
        soonest = max(idle.finish_time(len(idle.asked), now), now + idle.round_trip - 2)
        for other in self.suppliers.values():
            if other is idle or not other.asked:
                continue
            last = other.finish_time(len(other.asked), now)
            step = (last - other.finish_time(0, now)) / len(other.asked)
            for place, item in enumerate(reversed(list(other.asked))):
                if not free or last - place * step <= soonest + idle.gap + margin:
                    break
                if (instead := self.substitute(idle, item)) is not None:
                    other.cancel(item)
                    self._release(other, item)
                    self._ask(idle, instead)
                    free, soonest = free - 1, soonest + idle.gap

    def _ask(self, supplier: Supplier, item: int) -> None:
        self.asked.setdefault(item // self.span, {})[item] = supplier
        supplier.ask(item, self.now)

    def _release(self, supplier: Supplier, item: int) -> bool:
        """Let an item be requested anew, unless it has come or been requested anew already."""
        asked = self.asked.get(item // self.span, {})
        if is_owed := asked.get(item) is supplier and item not in supplier.asked:
            del asked[item]
        return is_owed

    def _give_up(self, supplier: Supplier) -> None:
        for item in list(supplier.asked):
            supplier.cancel(item)
            self._release(supplier, item)
        while supplier.passed_over:
            self._release(supplier, supplier.passed_over.popleft()[1])

    def _requests(self, supplier: Supplier) -> list[Request]:
        generation, resync = self.collector.generation, supplier.must_resync
        parts: list[tuple[list[int], list[int]]]
        parts = [(part, []) for part in in_parts(supplier.to_cancel) if part]
        parts += [([], part) for part in in_parts(supplier.to_ask) if part or not parts]
        if supplier.to_ask:
            supplier.requested(self.slot, self.now)
        supplier.to_ask, supplier.to_cancel = [], []
        supplier.must_tell = supplier.must_resync = False
        supplier.quiet_until = self.now + self.pause(supplier.notice_transit)
        return [
            Request(generation, items, cancel, resync and not part, self.slot, part)
            for part, (cancel, items) in enumerate(parts)
        ]
