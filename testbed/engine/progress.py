"""What a worker tells the engine of its peers' progress: only what has changed."""

from peer.service import PeerService
from testbed.engine.orders import Progress


class ProgressReader:
    def __init__(self) -> None:
        self._told: dict[str, tuple[int, int, bool, int]] = {}

    def changes(self, services: list[PeerService], anyway: bool) -> list[Progress]:
        changed = []
        for service in services:
            if service.peer is not None:
                file = service.peer.collector
                version = file.version if file.window > 1 else 0
                now = file.generation, file.rank, bool(file.polluted), version
                if anyway or now != self._told.get(service.name, (0, 0, False, 0)):
                    self._told[service.name] = now
                    changed.append(Progress(service.name, *now))
        return changed
