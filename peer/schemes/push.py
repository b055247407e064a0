"""What `gossipsub` and `reed-solomon` share: they send unasked, and a generation is a message.

Two things are added to both protocols, so that they always deliver. A packet waits until its
generation is in the receiver's window, and `repair.py` fetches what never came.
"""

from abc import abstractmethod
from collections import deque
from typing import Any

from peer.links import Link
from peer.schemes.base import Arrival, Piece, Scheme
from peer.schemes.repair import Ask, Holds, Repair, Word
from subspan.protocol import limits


class Push(Scheme):
    def start(self) -> None:
        file = self.file
        self.repair = Repair(file)
        self.queues: dict[Link, dict[int, deque[int]]] = {}  # by child and generation, in order
        self._to_answer: dict[Link, int] = {}  # the serial of each one's last `Ask`
        self._reported = file.generation
        # A file's source has all its messages at once, and publishes them as windows move on.
        self._unpublished = range(file.generation if file.publishes(0) else 0)

    @abstractmethod
    def spread(self, generation: int) -> None:
        """It has all of a message, as its publisher or not."""

    def has_room_for(self, link: Link, generation: int) -> bool:
        return generation < link.wants + self.file.window

    def enqueue(self, link: Link, generation: int) -> None:
        """All of a message, unless it is in the queue already."""
        self.queues[link].setdefault(generation, deque(range(self.file.needed(generation))))

    def linked(self, link: Link) -> None:
        if link.is_child:
            self.queues[link] = {}
        if link.is_parent:
            self.repair.add(link)
        if self.restarted or (self.file.progress > 0 and not self._unpublished):
            self.repair.poll(link)  # so that each learns how far the other is

    def unlinked(self, link: Link) -> None:
        self.queues.pop(link, None)
        self._to_answer.pop(link, None)
        self.repair.remove(link)

    def starved(self) -> None:
        self.repair.starved()

    def received(self, link: Link, packet: Arrival) -> None:
        if packet.useful:
            self.repair.helped(link)

    def rejected(self, link: Link, piece: Piece) -> None:
        self.repair.forged(link)

    def finished(self, generation: int) -> None:
        self.spread(generation)

    def heard(self, link: Link, notice: Any) -> None:
        if not isinstance(notice, Word):
            return
        self.links.note_wants(link, min(notice.wants, self.file.manifest.generations))
        if type(notice) is Holds:
            self.repair.hear(link, notice)
            for generation in notice.done:
                self.file.expect(generation)
        elif type(notice) is Ask and link.is_child:
            self._take_request(link, notice)

    def update(self) -> None:
        file, children = self.file, self.links.children
        while self._unpublished and any(
            self.has_room_for(link, self._unpublished[0]) for link in children
        ):
            self.spread(self._unpublished[0])
            self._unpublished = self._unpublished[1:]
        self.repair.request()
        for link in list(self._to_answer):
            self._answer(link)
        is_held_back = self._reported + file.window < file.manifest.generations
        if is_held_back and 2 * (file.generation - self._reported) >= file.window:
            self._reported = file.generation
            for link in self.links.parents:
                link.tell(Holds(file.generation))

    def ready(self, link: Link) -> bool:
        return self._next_in_queue(link) is not None

    def choose(self, link: Link) -> Piece | None:
        if (generation := self._next_in_queue(link)) is None:
            return None
        numbers = self.queues[link][generation]
        number = numbers.popleft()
        if not numbers:
            del self.queues[link][generation]
            self._answer(link)
        return Piece(generation, number)

    def _next_in_queue(self, link: Link) -> int | None:
        for generation in self.queues[link]:
            if self.has_room_for(link, generation):
                return generation
        return None

    def _take_request(self, link: Link, ask: Ask) -> None:
        self._to_answer[link], generation = ask.serial, ask.generation
        if self.file.is_finished(generation) and 0 <= generation - link.wants < limits.WINDOW:
            queued = self.queues[link].get(generation, ())
            needed = self.file.needed(generation)
            if numbers := {each for each in (*queued, *ask.numbers) if each < needed}:
                self.queues[link][generation] = deque(sorted(numbers))

    def _answer(self, link: Link) -> None:
        if link in self._to_answer and self._next_in_queue(link) is None:
            serial = self._to_answer.pop(link)
            link.tell(Holds(self.file.generation, serial, self.file.finished_ahead()))
