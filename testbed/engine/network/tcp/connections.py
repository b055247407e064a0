"""All the connections of a swarm. `native/` is the same in C, and is used where it was built."""

from collections.abc import Callable, Iterable

from testbed.engine.network.tcp.connection import Connection
from testbed.engine.network.tcp.wires import Layout, Wires
from testbed.engine.orders import Queued

Link = tuple[str, str]
Rooms = list[tuple[str, str, int]]  # the packets that a link can take, where that has changed


class Connections:
    def __init__(
        self,
        lay: Callable[[str, str], Layout],
        random: Callable[[], float],
        longest_wait: float,
        is_warm: bool,
        frame: int,
        most_frames: int,
    ) -> None:
        self._wires = Wires(lay, random, longest_wait)
        self._is_warm = self._opens_at_once = is_warm
        self._frame, self._most_frames = frame, most_frames
        self._connections: dict[Link, Connection] = {}
        self._changed: dict[Connection, None] = {}
        self._arrivals: list[tuple[float, Queued]] = []

    def advance(self, until: float) -> tuple[list[tuple[float, Queued]], Rooms]:
        """Play up to a time. Returns the frames whose time of arrival is now known."""
        self._wires.run_until(until)
        arrivals, rooms = self._arrivals.copy(), self._rooms(self._changed)
        self._arrivals.clear()
        self._changed.clear()
        return arrivals, rooms

    def write(self, now: float, frames: list[Queued]) -> tuple[list[Queued], Rooms]:
        """Returns the frames that are lost because their link was dialled again."""
        written: dict[Connection, None] = {}
        lost: list[Queued] = []
        for frame in frames:
            connection = self._connections.get(link := (frame.sender, frame.receiver))
            if connection is None or not frame.size:
                if connection is not None:
                    written.pop(connection, None)
                    lost += connection.close()
                connection = self._dial(link, now)
            if frame.size:
                connection.write(frame)
                connection.room_told -= frame.is_packet
            written[connection] = None
        for connection in written:
            connection.flush(now)
        self._opens_at_once &= not written
        return lost, self._rooms(written)

    def next_time(self) -> float | None:
        return self._wires.next_time()

    def traffic(self) -> list[tuple[Link, int, int]]:
        """The bytes that were put on each route, and those that came out."""
        return [(link, route.sent, route.received) for link, route in self._wires.routes.items()]

    def _dial(self, link: Link, now: float) -> Connection:
        new = Connection(link, self._wires, self._arrivals.append, self._changed, self._is_warm)
        if link in self._connections:
            new.room_told = -1  # the worker may remember the old one's
        self._connections[link] = new
        if self._opens_at_once:
            new.open_at_once()
        else:
            new.dial(now)
        return new

    def _rooms(self, connections: Iterable[Connection]) -> Rooms:
        rooms = []
        for connection in connections:
            room = min(connection.room(self._frame), self._most_frames)
            if room != connection.room_told:
                connection.room_told = room
                rooms.append((*connection.link, room))
        return rooms
