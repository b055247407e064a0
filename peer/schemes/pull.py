"""What `pieces` and `source` share: relays forward packets unchanged, on request.

A packet is an *item*, a number that says its generation and fixes its coding vector.

- Peers announce the items that they get, and request the rarest of those that they lack.
- Each parent has enough requests outstanding to fill its link, by its measured rate and round trip.
- A request moves to another parent if that would deliver sooner, so a slow one holds up nobody.
- A request that is passed over, or not answered in time, is made again.
- A parent that sends forged packets is asked for one at a time, and ever more rarely.
"""

import heapq
from abc import abstractmethod
from collections.abc import Iterable
from typing import Any

from peer.clocks import DUE
from peer.links import Link
from peer.schemes.base import Arrival, Piece, Scheme
from peer.schemes.supplier import Supplier
from peer.schemes.uploads import Customer, Uploads
from subspan.protocol import limits
from subspan.protocol.frames import Have, Request, in_parts

Offer = tuple[float, int]  # an item, after its priority; the least goes first

_LOSS_MEMORY = 64  # packets
_LEAST_FIRST_DEPTH = 4
_AGE_WEIGHT = 0.3  # a generation's age counts as so many fewer copies; fitted on regular graphs


class Pull(Scheme):
    span: int  # an item is its generation times this, plus its piece's number

    def start(self) -> None:
        self.asked: dict[int, dict[int, Supplier]] = {}  # by generation and item
        self.priority: dict[int, dict[int, float]] = {}  # of items that parents have announced
        self.suppliers: dict[Link, Supplier] = {}
        self.loss = 0.0  # the share of its packets that were lost lately
        self._uploads = Uploads(self, self.suppliers, self.span)
        # If the file is longer than the window, the oldest generation must not wait for the rest.
        self._age_weight = _AGE_WEIGHT if self.file.manifest.generations > self.file.window else 0.0

    @abstractmethod
    def from_whole(self, supplier: Supplier, generation: int, most: int) -> Iterable[Offer]:
        """What could be requested of a parent that has all of a generation."""

    @abstractmethod
    def substitute(self, supplier: Supplier, item: int) -> int | None:
        """What a parent could send in place of an item that another owes."""

    def shortfall(self, generation: int) -> int:
        """The packets of an open generation that are neither held nor requested."""
        missing = self.file.needed(generation) - self.file.held(generation)
        return missing - len(self.asked.get(generation, ()))

    def unasked(self, generation: int, items: set[int]) -> set[int]:
        first, held = generation * self.span, self.file.pieces(generation)
        unasked = items.difference(self.asked.get(generation, ()))
        return {item for item in unasked if item - first not in held}

    def first_priority(self, generation: int) -> float:
        """Of an item that no neighbour has announced. Each announcement adds 1."""
        return self._age_weight * generation + self.rng.random()

    def linked(self, link: Link) -> None:
        has_a_past = bool(self.restarted or self.file.progress)
        if link.is_parent:
            depth = self.file.window * self.file.manifest.packets // len(self.links.parents)
            supplier = Supplier(max(depth, _LEAST_FIRST_DEPTH), link.round_trip)
            supplier.must_tell = supplier.must_resync = has_a_past or self.date > 0
            self.suppliers[link] = supplier
        if link.is_child:
            self._uploads.customers[link] = Customer(must_tell=has_a_past)

    def unlinked(self, link: Link) -> None:
        self._uploads.customers.pop(link, None)
        if (supplier := self.suppliers.pop(link, None)) is not None:
            self._give_up(supplier)
            self._forget_items(supplier, limits.SLOT)

    def starved(self) -> None:
        for supplier in self.suppliers.values():
            supplier.must_tell = supplier.must_resync = supplier.has_news = True
            if supplier.timeouts:  # its next deadline may be far off by now
                self._give_up(supplier)

    def finished(self, generation: int) -> None:
        for supplier in self.suppliers.values():
            supplier.must_tell |= generation < self.file.generation
        self.priority.pop(generation, None)
        self._close(generation)
        self._uploads.announce_all()

    def discarded(self, generation: int) -> None:
        self._close(generation)
        self._uploads.announce_all(anew=True)

    def heard(self, link: Link, notice: Any) -> None:
        if type(notice) is Request:
            self._uploads.hear(link, notice)
        elif type(notice) is Have and link in self.suppliers:
            self._take_have(self.suppliers[link], notice)

    def received(self, link: Link, packet: Arrival) -> None:
        generation, supplier = packet.generation, self.suppliers[link]
        item = generation * self.span + (packet.number or 0)
        self.loss -= self.loss / _LOSS_MEMORY
        for lost in supplier.deliver(item, self.now):
            self.loss += (1 - self.loss) / _LOSS_MEMORY
            self._release(lost)
        if (owing := self.asked.get(generation, {}).pop(item, supplier)) is not supplier:
            owing.cancel(item)
        if packet.useful:
            self._uploads.announce(item, link)
        elif generation in self.file.open:  # it may depend on those that are held
            supplier.items.get(generation, set()).discard(item)
            self._look_again()

    def rejected(self, link: Link, piece: Piece) -> None:
        supplier, item = self.suppliers[link], piece.generation * self.span + piece.number
        supplier.forgeries += 1
        if supplier.asked.pop(item, None) is not None:
            self._release(item)
        if supplier.is_forger:
            self._give_up(supplier)

    def update(self) -> None:
        self._uploads.send_announcements()
        now, suppliers = self.now, self.suppliers.values()
        for supplier in suppliers:
            if supplier.asked and supplier.deadline(now) <= now + DUE:
                self._give_up(supplier)
                supplier.timeouts, supplier.jitter = supplier.timeouts + 1, 0.5 + self.rng.random()
        if not self.file.complete:
            ready = [each for each in suppliers if each.has_news and each.quiet_until <= now + DUE]
            ready.sort(key=lambda each: each.place(now))
            for supplier in ready:
                self._top_up(supplier)
        for link, supplier in self.suppliers.items():
            has_words = supplier.to_ask or supplier.to_cancel or supplier.must_tell
            if supplier.quiet_until > now + DUE:
                if has_words or supplier.has_news:
                    self.wake_at(supplier.quiet_until)
            elif has_words:
                self._send_requests(link, supplier)
            self.wake_at(supplier.deadline(now))

    def ready(self, link: Link) -> bool:
        return bool(self._uploads.customers[link].queue)

    def choose(self, link: Link) -> Piece | None:
        return self._uploads.serve(link)

    def _look_again(self) -> None:
        """There is something new to request, of whichever parent has it."""
        for supplier in self.suppliers.values():
            supplier.has_news = True

    def _take_have(self, supplier: Supplier, have: Have) -> None:
        supplier.has_news, supplier.timeouts = True, min(supplier.timeouts, 1)
        self._forget_items(supplier, limits.SLOT if have.anew else have.generation)
        supplier.generation, supplier.done = have.generation, set(have.done)
        supplier.stripe = have.stripe
        begun = (item // self.span for item in have.items)
        self.file.expect(max(have.generation - 1, -1, *have.done, *begun))
        manifest = self.file.manifest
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
                if not self.file.is_finished(generation):
                    priority = self.priority.setdefault(generation, {})
                    priority[item] = (priority.get(item) or self.first_priority(generation)) + 1

    def _forget_items(self, supplier: Supplier, before: int) -> None:
        """Of generations that it has finished, or may have lost."""
        for generation in [each for each in supplier.items if each < before]:
            priority = self.priority.get(generation, {})
            for item in supplier.items.pop(generation) & priority.keys():
                priority[item] -= 1

    def _close(self, generation: int) -> None:
        for item, supplier in self.asked.pop(generation, {}).items():
            supplier.cancel(item)
        self._look_again()

    def _top_up(self, supplier: Supplier) -> None:
        supplier.has_news, free = False, supplier.depth() - len(supplier.asked)
        if free <= 0 or not (supplier.items or supplier.done or supplier.generation):
            return
        offers: list[Offer] = []
        for generation in self.file.open:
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
        if free > len(offers) and not (supplier.timeouts or supplier.forgeries):
            self._take_over(supplier, free - len(offers))

    def _take_over(self, idle: Supplier, free: int) -> None:
        """Move to a parent with nothing more to offer what others would deliver later than it."""
        now = self.now
        soonest = max(idle.finish_time(len(idle.asked), now), now + idle.delay) + idle.pause
        for other in self.suppliers.values():
            if other is idle or not other.asked:
                continue
            last = other.finish_time(len(other.asked), now)
            step = (last - other.finish_time(0, now)) / len(other.asked)
            for place, item in enumerate(reversed(list(other.asked))):
                if not free or last - place * step <= soonest + idle.gap:
                    break
                if (instead := self.substitute(idle, item)) is not None:
                    other.cancel(item)
                    del self.asked[item // self.span][item]
                    self._ask(idle, instead)
                    free, soonest = free - 1, soonest + idle.gap

    def _ask(self, supplier: Supplier, item: int) -> None:
        self.asked.setdefault(item // self.span, {})[item] = supplier
        supplier.ask(item, self.now)

    def _release(self, item: int) -> None:
        """Let an item be requested anew."""
        self.asked.get(item // self.span, {}).pop(item, None)
        self._look_again()

    def _give_up(self, supplier: Supplier) -> None:
        for item in list(supplier.asked):
            supplier.cancel(item)
            self._release(item)

    def _send_requests(self, link: Link, supplier: Supplier) -> None:
        parts: list[tuple[list[int], list[int]]]
        parts = [(part, []) for part in in_parts(supplier.to_cancel) if part]
        parts += [([], part) for part in in_parts(supplier.to_ask) if part or not parts]
        for cancel, items in parts:
            link.tell(Request(self.file.generation, items, cancel, supplier.must_resync))
            supplier.must_resync = False
        supplier.to_ask, supplier.to_cancel, supplier.must_tell = [], [], False
        supplier.quiet_until = self.now + supplier.pause
