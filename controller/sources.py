"""The source's subspaces, of which the controller keeps the last few that it needed."""

from controller.swarm import Swarm
from subspan.coding import Subspace
from subspan.errors import InputError
from subspan.protocol import endpoints
from subspan.protocol.messages import SourceQuery
from subspan.protocol.refusal import Failure
from subspan.protocol.service import Conversation

_BYTES_KEPT = 2**26


class Sources:
    def __init__(self) -> None:
        self._kept: dict[int, Subspace] = {}

    def kept(self, generation: int) -> Subspace | None:
        if (space := self._kept.pop(generation, None)) is not None:
            self._kept[generation] = space
        return space

    def fetch(self, swarm: Swarm, generation: int) -> Conversation[Subspace | None]:
        """None if the source does not give it."""
        if (space := self.kept(generation)) is not None:
            return space
        source, width = swarm.source_of(generation), swarm.manifest.width
        answers = yield from swarm.ask(endpoints.SOURCE, {source: SourceQuery(generation)})
        if isinstance(answer := answers[source], Failure):
            return None
        try:
            space = Subspace(swarm.field, width, swarm.field.from_wire(answer.data, width))
        except InputError:
            return None
        while self._kept and (len(self._kept) + 1) * len(answer.data) > _BYTES_KEPT:
            del self._kept[next(iter(self._kept))]
        self._kept[generation] = space
        return space
