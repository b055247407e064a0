"""For `share`: source rows go as they are where links are fast, and coded where they are not.

A source row is a packet like any other, whose coding vector is a unit vector. So both kinds mix in
one buffer, and are signed, checked and kept as evidence alike.

- Peers announce the rows that they hold (`Have`), and ask one parent for each that they lack
  (`Request`). The source gives each child a stripe to ask for first, and they trade the rest.
- That takes round trips and a choice of parent, which coding does not. A parent that answers
  slowly is rested, and a child with nobody left to ask, or that is stuck, says `Want`: all its
  parents then send it that generation as in `Coded`.
- The first release refuses `Have` and `Request`, so they go only to neighbours that have sent one,
  or the greeting: a `Want` for a generation that no file has. The others get `Coded` throughout.
"""

from collections import deque
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, field

from peer.collector import Collector
from peer.config import PeerConfig
from peer.links import Child, Links
from peer.schemes.base import Allowance, Outgoing
from peer.schemes.coded import Coded
from subspan.coding.deferred import unit_vectors
from subspan.protocol import limits
from subspan.protocol.frames import Have, Notice, Packet, Request, Want, in_parts

GREETING = limits.SLOT - 1

# In slots.
_GRACE = 20  # for a new child's greeting, before it is sent coded packets
_PROMPT = 50  # a row that takes longer halves the link's depth
_OVERDUE = 200  # one that takes this long is given up
_LONGEST_REST = 64 * _OVERDUE

_FIRST_DEPTH, _MOST_DEPTH = 4, 24  # rows asked of one parent at a time
_BURST = 8  # rows for each packet that a link's rate allows: they cost no coding
_GENERATIONS_READ = 4  # finished ones that are kept in memory to send from


class SharingConfig(PeerConfig, frozen=True):
    """That of a peer of `share` or `fetch`, which uses this scheme."""


@dataclass
class _Partner:
    """A neighbour that knows this scheme. An item is generation * n + row."""

    # As a parent:
    generation: int = 0  # it holds all before this one,
    items: set[int] = field(default_factory=set)  # and these
    stripe: tuple[int, int] | None = None  # if it is the source
    asked: dict[int, int] = field(default_factory=dict)  # and when, oldest first
    depth: int = _FIRST_DEPTH
    rests_until: int = 0
    next_rest: int = _OVERDUE
    # As a child:
    queue: deque[int] = field(default_factory=lambda: deque(maxlen=2 * _MOST_DEPTH))
    wants_coded: bool = False
    greeted: bool = False  # just now, so its next `Want` is for the first release's sake
    announced: bool = False


class UncodedFirst(Coded):
    def __init__(self, config: PeerConfig, collector: Collector, links: Links) -> None:
        super().__init__(config, collector, links)
        collector.in_order = True  # so one pass of SHA-256 checks each generation and the file
        self._n = n = collector.manifest.packets
        self._units = unit_vectors(n, collector.field.itemsize)
        self._rows = {unit: row for row, unit in enumerate(self._units)}
        self._partners: dict[str, _Partner] = {}
        self._linked_at: dict[str, int] = {}
        self._greet_at: dict[str, int] = {}
        self._fresh: list[int] = []  # items to announce
        self._announced = collector.generation
        self._coded = -1  # the generation for which it has said `Want` to partners
        self._moved_at = 0
        self._read: dict[int, bytes] = {}

    def relink(self, new: Collection[str]) -> None:
        super().relink(new)
        for partner in self._partners.values():
            partner.announced = False  # the stripes may have changed
        for name in self._linked_at.keys() - self.links.neighbours.keys():
            for table in self._linked_at, self._greet_at, self._partners:
                table.pop(name, None)
        for name in new:
            self._linked_at[name] = self._greet_at[name] = self.now
            self._moved_at = self.now

    def remind(self) -> None:
        super().remind()
        for partner in self._partners.values():
            partner.announced = False

    def advance(self) -> None:
        self._to_tell.update(self.links.parents)
        self._moved_at = self.now

    def packets(self, allowance: Allowance) -> Iterable[Outgoing]:
        packets = [*super().packets(lambda link: allowance(link) if self._takes_coded(link) else 0)]
        for name, link in self.links.children.items():
            if (partner := self._partners.get(name)) is not None and partner.queue:
                end = len(packets) + allowance(link) * _BURST
                while partner.queue and len(packets) < end:
                    generation, row = divmod(partner.queue.popleft(), self._n)
                    if (data := self._source_row(generation, row)) is not None:
                        packets.append((link, generation, data))
        return packets

    def is_idle(self) -> bool:
        return False

    def _takes_coded(self, link: Child) -> bool:
        if (partner := self._partners.get(link.name)) is None:
            return self.now - self._linked_at[link.name] >= _GRACE
        return partner.wants_coded and not partner.queue

    def notices(self) -> list[tuple[str, Notice]]:
        collector = self.collector
        requests = {} if collector.complete else self._choose()
        notices: list[tuple[str, Notice]] = []
        for name, want in super().notices():
            if name not in self._partners or self._coded == collector.generation:
                notices.append((name, want))
            else:
                requests.setdefault(name, [])  # which also ends its coded packets
        notices += self._greetings({name for name, _ in notices})
        notices += [(name, Request(collector.generation, each)) for name, each in requests.items()]
        return [*notices, *self._announcements()]

    def hear(self, sender: str, notice: Notice) -> None:
        if sender not in self._linked_at:
            return
        greeting = isinstance(notice, Want) and notice.generation == GREETING
        if greeting or isinstance(notice, Have | Request):
            self._greet_at.pop(sender, None)
            partner = self._partners.setdefault(sender, _Partner())
            if isinstance(notice, Have):
                self._hear_have(partner, notice)
            elif isinstance(notice, Request):
                partner.queue.extend(notice.items)
                partner.wants_coded = False
                super().hear(sender, Want(notice.generation))
            else:
                partner.announced = False
            partner.greeted = greeting
            return
        super().hear(sender, notice)
        if (known := self._partners.get(sender)) is not None and isinstance(notice, Want):
            known.wants_coded, known.greeted = not known.greeted, False

    def arrived(self, sender: str, packet: Packet, is_open: bool, new: bool | None) -> None:
        row = self._rows.get(packet.data[: len(self._units[0])])
        if new and packet.generation == self.collector.generation:
            self._moved_at = self.now
        if row is None:
            super().arrived(sender, packet, is_open, new)
            return
        item = packet.generation * self._n + row
        partner = self._partners.get(sender)
        if partner is not None and (asked_at := partner.asked.pop(item, None)) is not None:
            if self.now - asked_at <= _PROMPT:
                partner.depth = min(partner.depth + 1, _MOST_DEPTH)
                partner.next_rest = _OVERDUE
            elif partner.depth > 1:
                partner.depth //= 2
            else:
                self._rest(partner)
        buffer = self.collector.buffers.get(packet.generation)
        if buffer is not None and new is not None and row not in buffer.uncoded:
            buffer.uncoded[row] = packet.data
            self._fresh.append(item)

    def _hear_have(self, partner: _Partner, have: Have) -> None:
        collector = self.collector
        just_finished = partner.generation < collector.manifest.generations <= have.generation
        if just_finished and have.stripe is None:  # it may well leave now
            partner.asked.clear()
            partner.rests_until = max(partner.rests_until, self.now + _PROMPT)
        partner.generation, partner.stripe = have.generation, have.stripe
        first = max(have.generation, collector.generation) * self._n
        end = (have.generation + limits.WINDOW) * self._n
        kept = () if have.anew else partner.items
        partner.items = {item for item in (*kept, *have.items) if first <= item < end}

    def _rest(self, partner: _Partner) -> None:
        partner.asked.clear()
        partner.depth = _FIRST_DEPTH
        partner.rests_until = self.now + partner.next_rest
        partner.next_rest = min(2 * partner.next_rest, _LONGEST_REST)

    def _choose(self) -> dict[str, list[int]]:
        """The rows to ask of each parent now. With none on their way, it may turn to coding."""
        collector, now = self.collector, self.now
        parents = {
            name: each for name, each in self._partners.items() if name in self.links.parents
        }
        for parent in parents.values():
            first = collector.generation * self._n
            parent.asked = {item: at for item, at in parent.asked.items() if item >= first}
            if parent.asked and now - next(iter(parent.asked.values())) > _OVERDUE:
                self._rest(parent)
        if self._coded == collector.generation:
            return {}
        on_the_way = {item for parent in parents.values() for item in parent.asked}
        lacking = [item for item in self._lacking() if item not in on_the_way]
        requests = {}
        # The source last, so that it sends what nobody else can.
        for name, parent in sorted(parents.items(), key=lambda each: each[1].stripe is not None):
            if now >= parent.rests_until and (items := self._pick(parent, lacking)):
                requests[name] = items
                parent.asked.update(dict.fromkeys(items, now))
                lacking = [item for item in lacking if item not in parent.asked]
        idle = not any(parent.asked for parent in parents.values())
        slow = any(
            now < each.rests_until and each.next_rest > _OVERDUE for each in parents.values()
        )
        if idle and (slow or now - self._moved_at > _OVERDUE):
            self._coded = collector.generation
            self._to_tell.update(parents)
        return requests

    def _lacking(self) -> Iterator[int]:
        for generation in self.collector.open:
            buffer = self.collector.buffers.get(generation)
            held = () if buffer is None else buffer.uncoded
            yield from (generation * self._n + row for row in range(self._n) if row not in held)

    def _pick(self, parent: _Partner, lacking: list[int]) -> list[int]:
        room, whole = max(0, parent.depth - len(parent.asked)), parent.generation * self._n
        items = [item for item in lacking if item < whole or item in parent.items]
        if parent.stripe is not None:
            index, count = parent.stripe
            own = [item for item in items if item % count == index]
            if own or parent.asked:
                return own[:room]
        return items[:room]

    def _greetings(self, told: set[str]) -> list[tuple[str, Notice]]:
        """Ever more rarely, since the first may come before the neighbour knows of the link."""
        due = [name for name, at in self._greet_at.items() if at <= self.now and name not in told]
        for name in due:
            self._greet_at[name] = self.now + max(4, self.now - self._linked_at[name])
        self._to_tell.update(due)  # a released parent sends nothing until the next `Want`
        return [(name, Want(GREETING)) for name in due]

    def _announcements(self) -> Iterator[tuple[str, Notice]]:
        collector, children = self.collector, list(self.links.children)
        fresh, self._fresh = self._fresh, []
        changed = fresh or self._announced != collector.generation
        self._announced = collector.generation
        for name, partner in self._partners.items():
            anew, partner.announced = not partner.announced, True
            if not (anew or (changed and name in children)):
                continue
            stripe = None
            if self.config.manifest is not None and name in children:
                stripe = children.index(name), len(children)
            for part, items in enumerate(in_parts(self._held() if anew else fresh)):
                first = anew and not part
                yield name, Have(collector.generation, [], items, first, stripe, part=part)

    def _held(self) -> list[int]:
        buffers = self.collector.buffers.items()
        return [index * self._n + row for index, buffer in buffers for row in buffer.uncoded]

    def _source_row(self, generation: int, row: int) -> bytes | None:
        collector, size = self.collector, self.collector.manifest.packet_size
        if not collector.is_finished(generation):
            buffer = collector.buffers.get(generation)
            return None if buffer is None else buffer.uncoded.get(row)
        if not collector.manifest.is_verbatim(generation):
            return collector.source_rows(generation)[row : row + 1].tobytes()
        data = self._read.pop(generation, b"") or collector.read(generation)
        self._read[generation] = data  # last, as the latest used
        if len(self._read) > _GENERATIONS_READ:
            del self._read[next(iter(self._read))]
        return b"".join([self._units[row], memoryview(data)[row * size : (row + 1) * size]])
