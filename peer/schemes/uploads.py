"""The sending side of the schemes that work by request: announcements out, and requests in."""

from collections.abc import Mapping

from peer.clocks import DUE
from peer.links import Link
from peer.schemes.base import Piece, Scheme
from peer.schemes.supplier import Supplier
from subspan.protocol import limits
from subspan.protocol.frames import Have, Request, in_parts


class Customer:
    __slots__ = ("anew", "must_tell", "news", "queue", "quiet_until")

    def __init__(self, must_tell: bool) -> None:
        self.queue: dict[int, None] = {}  # its requests, in order
        self.news: list[int] = []
        self.anew = True  # it is to be told all that is held
        self.must_tell = must_tell
        self.quiet_until = 0.0


class Uploads:
    def __init__(self, scheme: Scheme, suppliers: Mapping[Link, Supplier], span: int) -> None:
        self.customers: dict[Link, Customer] = {}
        self._scheme = scheme
        self._file = scheme.file
        self._suppliers = suppliers
        self._span = span

    def announce(self, item: int, sender: Link) -> None:
        """To every child that is not known to have it."""
        generation = item // self._span
        for link, customer in self.customers.items():
            known = self._suppliers.get(link)
            if link is sender or link.wants > generation:
                continue
            if known and (known.has_all(generation) or item in known.items.get(generation, ())):
                continue
            customer.news.append(item)
            customer.must_tell = True

    def announce_all(self, anew: bool = False) -> None:
        """A generation is finished, or with `anew` thrown away."""
        for link, customer in self.customers.items():
            if link.wants < self._file.manifest.generations:
                customer.anew, customer.must_tell = customer.anew or anew, True

    def send_announcements(self) -> None:
        now = self._scheme.now
        for link, customer in self.customers.items():
            if customer.must_tell and customer.quiet_until > now + DUE:
                self._scheme.wake_at(customer.quiet_until)
            elif customer.must_tell:
                self._tell(link, customer)
                known = self._suppliers.get(link)
                customer.quiet_until = now + (known.pause if known else 0.0)

    def hear(self, link: Link, request: Request) -> None:
        if (customer := self.customers.get(link)) is None:
            return
        self._scheme.links.note_wants(link, request.generation)
        if request.resync:
            customer.anew = customer.must_tell = True
        for item in request.cancel:
            customer.queue.pop(item, None)
        room = limits.WINDOW * self._file.manifest.packets - len(customer.queue)
        customer.queue.update(dict.fromkeys(request.items[:room]))

    def serve(self, link: Link) -> Piece | None:
        file, queue = self._file, self.customers[link].queue
        while queue:
            del queue[item := next(iter(queue))]
            generation, number = divmod(item, self._span)
            exists = self._span > file.manifest.packets or number < file.needed(generation)
            is_held = number in file.pieces(generation) or (exists and file.is_finished(generation))
            if is_held and 0 <= generation - link.wants < limits.WINDOW:
                return Piece(generation, number)
        return None

    def _tell(self, link: Link, customer: Customer) -> None:
        file, span, anew, stripe = self._file, self._span, customer.anew, None
        news = [item for item in customer.news if item // span in file.open]
        if anew:
            news = [each * span + number for each in file.open for number in file.pieces(each)]
        if file.publishes(file.newest):
            stripe = self._scheme.links.children.index(link), len(self.customers)
        customer.news, customer.anew, customer.must_tell = [], False, False
        for part, items in enumerate(in_parts(news)):
            first = anew and not part
            link.tell(Have(file.generation, file.finished_ahead(), items, first, stripe))
