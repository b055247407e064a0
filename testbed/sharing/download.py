"""`fetch`: a peer that leaves when it has the file."""

import asyncio
import contextlib
import fcntl
import hashlib
import os
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

from peer.core import Peer
from peer.standalone import StandalonePeer, fresh_name
from subspan.coding import Manifest, Store
from subspan.coding.manifest import open_file
from subspan.errors import InputError, RunError
from subspan.process.addresses import Place, join, own_host
from subspan.process.running import until_one_ends
from subspan.protocol.http import HttpTransport, Tls
from subspan.protocol.http.transport import is_loopback
from testbed.sharing import settings as sharing

_LOOK_SECONDS = 0.02
_PARTING_RATE = 40e6  # bytes a second, at which a generation takes as long as a fetch lingers


@dataclass(frozen=True)
class Fetched:
    path: str
    sha256: str  # computed over the file as it is on disk
    size: int
    resumed: int  # bytes that were there already
    name: str = ""  # what the sharer calls it, which picks no path
    sent_packets: int = 0  # to other peers


@dataclass
class Fetch:
    registrar: str
    sha256: str
    path: Path
    invitation: str | None
    patience: float
    stay: float
    on_progress: Callable[[int, int], None]

    async def run(self, listen: str | None, advertise: str | None, tls: Tls) -> Fetched:
        if os.path.lexists(self.path):
            return self._already_here()
        place = Place(listen or self._listen_towards_sharer(), advertise)
        place.check_family(self.registrar)
        config = sharing.peer_config(fresh_name(), self.registrar)
        member = self._member = StandalonePeer(config, self._open_store, self.invitation)
        transport = HttpTransport(tls)
        try:
            with _sole_writer(self.path):
                await member.listen(transport, place)
                await until_one_ends(member.run(transport), self._follow(transport))
        finally:
            await transport.close()
        manifest, sent = self._manifest, member.service.counters.sent
        return Fetched(
            str(self.path), self.sha256, manifest.size, self._resumed, manifest.name, sent
        )

    def _already_here(self) -> Fetched:
        if self.path.is_dir():
            raise InputError(f"{self.path} is a folder: write {self.path}/ to put the file in it")
        with open_file(self.path) as file:
            if hashlib.file_digest(file, "sha256").hexdigest() != self.sha256:  # type: ignore[arg-type]
                raise InputError(f"{self.path} exists and is another file; it is left as it is")
        size = self.path.stat().st_size
        return Fetched(str(self.path), self.sha256, size, size)

    def _listen_towards_sharer(self) -> str:
        try:
            host = own_host(self.registrar)
        except OSError as error:
            raise InputError(f"cannot reach {self.registrar}: {error.strerror}") from None
        if not self.invitation and not is_loopback(host):
            raise InputError("to fetch from another machine, set SUBSPAN_INVITATION")
        return join(host, 0)

    def _open_store(self, manifest: Manifest) -> Store:
        if manifest.sha256 != self.sha256:
            raise InputError(f"{self.registrar} shares another file, {manifest.sha256}")
        store = self._member.download(manifest, self.path)
        self._manifest = manifest
        self._resumed = min(store.finished * manifest.generation_size, manifest.size)
        return store

    async def _follow(self, transport: HttpTransport) -> None:
        service, progress, moved = self._member.service, -1, time.monotonic()
        while True:
            if service.peer is not None:
                collector, manifest = service.peer.collector, self._manifest
                if collector.trouble is not None:
                    raise RunError(
                        f"cannot write {self.path}.part ({collector.trouble}). What was written is "
                        "kept: run the same command again to resume"
                    )
                if collector.progress != progress or collector.complete:
                    progress, moved = collector.progress, time.monotonic()
                    most = manifest.size - (not collector.complete)  # whole only once it is stored
                    self.on_progress(min(progress * manifest.packet_size, most), manifest.size)
                if collector.complete:
                    await asyncio.sleep(self.stay)
                    return await _let_others_finish(service.peer)
            if time.monotonic() - moved > self.patience:
                cause = (
                    service.status()["trouble"]
                    or next(iter(transport.links_down.values()), None)
                    or f"can other peers reach this one at {service.address}?"
                )
                raise RunError(f"nothing came for {self.patience:g} s ({cause})")
            await asyncio.sleep(_LOOK_SECONDS)


async def _let_others_finish(peer: Peer) -> None:
    """For a moment: it may hold the last rows that they need, which they would wait for in vain."""
    file = peer.collector
    deadline = time.monotonic() + file.manifest.generation_size / _PARTING_RATE
    while time.monotonic() < deadline:
        if not any(0 < file.generation - link.wants <= file.window for link in peer.links.children):
            return
        await asyncio.sleep(_LOOK_SECONDS / 4)


@contextlib.contextmanager
def _sole_writer(path: Path) -> Iterator[None]:
    """Two downloads into one file would truncate each other's work."""
    part = Path(f"{path}.part")
    try:
        part.parent.mkdir(parents=True, exist_ok=True)
        descriptor = os.open(part, os.O_WRONLY | os.O_CREAT | os.O_NOFOLLOW, 0o666)
    except OSError as error:
        raise InputError(f"cannot write {part}: {error.strerror}") from None
    with open(descriptor, "wb"):
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(f"another fetch is writing {part}") from None
        try:
            yield
        finally:
            if not os.fstat(descriptor).st_size:
                part.unlink(missing_ok=True)
