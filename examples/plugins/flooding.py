"""A scheme: a peer passes each new piece on to every neighbour that is not known to have it.

Nothing is asked for, so it is quick, and each piece comes about once from every neighbour. The only
notice says which generation a peer lacks. A starved peer adds the pieces that it is missing.
"""

from collections import defaultdict

from msgspec import Struct

from testbed.plugins import Arrival, Link, Piece, Scheme, register


class Lacking(Struct, frozen=True):
    generation: int
    again: list[int] = []  # pieces of that generation


@register("flooding")
class Flooding(Scheme):
    Notice = Lacking

    def start(self) -> None:
        self.theirs: dict[Link, set[Piece]] = defaultdict(set)  # sent to it, or sent by it

    def received(self, link: Link, packet: Arrival) -> None:
        self.theirs[link].add(Piece(packet.generation, packet.number))

    def linked(self, link: Link) -> None:
        if self.file.generation or self.restarted:
            link.tell(Lacking(self.file.generation))

    def finished(self, generation: int) -> None:
        for link in self.links.parents:
            link.tell(Lacking(self.file.generation))

    def starved(self) -> None:
        first = self.file.generation
        missing = [i for i in range(self.file.needed(first)) if i not in self.file.pieces(first)]
        for link in self.links.parents:
            link.tell(Lacking(first, missing[:256]))  # a notice must stay under 1 KiB

    def heard(self, link: Link, notice: object) -> None:
        if isinstance(notice, Lacking):
            self.links.note_wants(link, notice.generation)
            kept = self.theirs[link] - {Piece(notice.generation, i) for i in notice.again}
            self.theirs[link] = {each for each in kept if each.generation >= link.wants}

    def choose(self, link: Link) -> Piece | None:
        file, theirs = self.file, self.theirs[link]
        for generation in range(link.wants, link.wants + file.window):
            whole = file.is_finished(generation)
            for number in range(file.needed(generation)) if whole else file.pieces(generation):
                if (piece := Piece(generation, number)) not in theirs:
                    theirs.add(piece)
                    return piece
        return None
