"""The sending side of the schemes that work by request: announcements out, and requests in."""

from collections.abc import Iterator, Mapping

from peer.schemes.base import NEVER, Scheme
from peer.schemes.supplier import Supplier
from subspan.protocol import limits
from subspan.protocol.frames import Have, Notice, Request, in_parts


class _Customer:
    __slots__ = ("anew", "news", "queue", "quiet_until", "requested", "served", "transit")

    def __init__(self) -> None:
        self.queue: dict[int, None] = {}  # its requests, in order
        self.news: list[int] = []
        self.anew = True  # it is to be told all that is held
        self.quiet_until = 0
        self.transit = 0
        self.requested = 0  # the slot of its latest request, until that is served
        self.served = 0  # likewise, from then until it is told so


class Uploads:
    def __init__(self, scheme: Scheme, held: Mapping[int, Mapping[int, bytes]], span: int) -> None:
        self._scheme = scheme
        self._collector = scheme.collector
        self._held = held
        self._span = span
        self._customers: dict[str, _Customer] = {}
        self._to_tell: set[str] = set()
        self._longest_queue = limits.WINDOW * scheme.collector.manifest.packets

    def relink(self) -> None:
        before, children = self._customers, self._scheme.links.children
        self._customers = {name: before.get(name) or _Customer() for name in children}
        self._to_tell &= children.keys()
        if self._collector.progress or self._scheme.config.since:
            self._to_tell |= children.keys() - before.keys()

    def announce(self, item: int, parents: Mapping[str, Supplier], sender: str) -> None:
        """To every child that is not known to have it."""
        generation = item // self._span
        for name, child in self._scheme.links.children.items():
            known = parents.get(name)
            if name == sender or child.wants > generation:
                continue
            if known and (known.has_all(generation) or item in known.items.get(generation, ())):
                continue
            self._customers[name].news.append(item)
            self._to_tell.add(name)

    def announce_all(self, anew: bool = False) -> None:
        """A generation is finished, or with `anew` thrown away."""
        for name, child in self._scheme.links.children.items():
            if child.wants < self._collector.manifest.generations:
                self._customers[name].anew |= anew
                self._to_tell.add(name)

    def announcements(self) -> tuple[list[tuple[str, Notice]], int]:
        """Those that are due, and when the next will be."""
        notices: list[tuple[str, Notice]] = []
        scheme, wake_at = self._scheme, NEVER
        for name in sorted(self._to_tell):
            customer = self._customers[name]
            if customer.quiet_until > scheme.now:
                wake_at = min(wake_at, customer.quiet_until)
            else:
                notices += [(name, have) for have in self._haves(name, customer)]
                customer.quiet_until = scheme.now + scheme.pause(customer.transit)
                self._to_tell.remove(name)
        return notices, wake_at

    def hear(self, name: str, request: Request) -> None:
        if (customer := self._customers.get(name)) is None:
            return
        children = self._scheme.links.children
        customer.transit = self._scheme.transit(request.slot)
        if children[name].wants != request.generation:
            children[name].wants = request.generation
            self._collector.keep_encoders(
                wanted
                for child in children.values()
                for wanted in range(child.wants, child.wants + self._collector.window)
            )
        if request.resync:
            customer.anew = True
            self._to_tell.add(name)
        for item in request.cancel:
            customer.queue.pop(item, None)
        if request.items:
            customer.requested = request.slot
        room = self._longest_queue - len(customer.queue)
        customer.queue.update(dict.fromkeys(request.items[:room]))

    def is_asked(self, name: str) -> bool:
        customer = self._customers[name]
        return bool(customer.queue or customer.requested)

    def serve(self, name: str, most: int) -> Iterator[int]:
        customer, wants = self._customers[name], self._scheme.links.children[name].wants
        queue = customer.queue
        while most and queue:
            del queue[item := next(iter(queue))]
            generation = item // self._span
            is_held = item in self._held.get(generation, ())
            in_window = 0 <= generation - wants < limits.WINDOW
            if in_window and (is_held or self._can_make(*divmod(item, self._span))):
                most -= 1
                yield item
        if most:  # room to spare, so the last packets have left; no later one would show their loss
            customer.served, customer.requested = customer.requested, 0
            self._to_tell.add(name)

    def _can_make(self, generation: int, index: int) -> bool:
        is_piece = self._span == self._collector.manifest.packets
        exists = not is_piece or index < self._collector.needed(generation)
        return exists and self._collector.is_finished(generation)

    def _haves(self, name: str, customer: _Customer) -> list[Have]:
        scheme, collector, anew = self._scheme, self._collector, customer.anew
        news = [item for items in self._held.values() for item in items] if anew else customer.news
        news = [item for item in news if item // self._span in self._held]
        served, customer.served = customer.served, 0
        customer.news, customer.anew = [], False
        stripe = None
        if anew and scheme.config.manifest is not None:
            stripe = list(self._customers).index(name), len(self._customers)
        first, done = collector.generation, collector.finished_ahead()
        return [
            Have(first, done, items, anew and not part, stripe, scheme.slot, part, served)
            for part, items in enumerate(in_parts(news))
        ]
