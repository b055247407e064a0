"""The paper's protocol (its Algorithm II.1), one generation at a time.

Each link carries uniform combinations of the first generation that its receiver lacks, and nothing
once it lacks none. The only feedback is a `Want` when a generation is finished.
"""

from typing import Any, ClassVar

from peer.collector import Collector
from peer.links import Link
from peer.schemes.base import Arrival, Mix, Scheme, mix_of
from subspan.plugins.registry import register
from subspan.protocol.frames import Need, Poll, Want

_ROUND_TRIP = 2.5  # slots after which a `Want` should have had its effect


class Paper(Scheme):
    recodes: ClassVar[bool] = True
    file: Collector  # declared again, for the compiled class to hold

    def start(self) -> None:
        self.file.keep_padding()
        self._told_at: dict[str, float] = {}
        self._told_generation = self.file.generation

    def ready(self, link: Link) -> bool:
        return self.file.held(link.wants) > 0 and not (link.wants == 0 and self.waiting)

    def choose(self, link: Link) -> Mix:
        return mix_of(link.wants)

    def update(self) -> None:
        if self.file.generation != self._told_generation:
            self._told_generation = self.file.generation
            self.starved()

    def starved(self) -> None:
        for link in self.links.parents:
            self._say_what_is_wanted(link)

    def linked(self, link: Link) -> None:
        if link.is_parent and (self.file.generation or self.restarted):
            self._say_what_is_wanted(link)

    def unlinked(self, link: Link) -> None:
        self._told_at.pop(link.name, None)

    def received(self, link: Link, packet: Arrival) -> None:
        """A packet of another generation shows that the parent has missed a `Want`."""
        if not packet.useful and not self.file.is_open(packet.generation):
            since = self.now - self._told_at.get(link.name, 0.0)
            has_news = self.file.generation != self._told_generation  # which `update` will tell
            if since >= _ROUND_TRIP * self.slot_seconds and not has_news:
                self._say_what_is_wanted(link)

    def heard(self, link: Link, notice: Any) -> None:
        """Released peers with a wider window say `Need` and `Poll`."""
        if isinstance(notice, Poll):
            self._say_what_is_wanted(link)
        elif isinstance(notice, Want | Need) and link.is_child:
            self.links.note_wants(link, notice.generation)

    def _say_what_is_wanted(self, link: Link) -> None:
        self._told_at[link.name] = self.now + self.slot_seconds  # it leaves in the next slot
        link.tell(Want(self.file.generation))


register("paper")(Paper)  # not as a decorator, with which the class could not be compiled
