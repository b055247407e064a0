"""One peer on its own: it listens, enrols when the registrar is there, and keeps its own clock."""

import asyncio
import contextlib
import logging
import secrets
import socket
from collections.abc import Callable
from pathlib import Path

from msgspec.structs import replace

from peer.clocks import LamportClock
from peer.config import PeerConfig
from peer.drivers.loops import follow_sockets, tick_freely
from peer.drivers.slots import FreeClock
from peer.drivers.sockets import Sockets
from peer.service import PeerService
from peer.state import StateFile
from subspan.coding import DiskStore, Manifest, Store
from subspan.errors import InputError
from subspan.plugins.errors import raise_any_failure
from subspan.process.addresses import Place, join, own_host
from subspan.process.running import until_one_ends
from subspan.protocol import endpoints
from subspan.protocol.access import is_signed
from subspan.protocol.http.transport import split_address
from subspan.protocol.messages import Credential, Enrol
from subspan.protocol.service import Call
from subspan.protocol.transport import Transport

log = logging.getLogger(__name__)

_RETRY_SECONDS = 0.25
_NOT_YET = "peer:pending"  # looks signed, so the peer's gate is shut while it waits to enrol


def fresh_name() -> str:
    return f"{socket.gethostname()[:40]}-{secrets.token_hex(4)}"


class StandalonePeer:
    """With no credential in its config, it asks the registrar for one.

    It goes as fast as its links allow, unless it is `paced`: then each link keeps to its rate.
    """

    def __init__(
        self,
        config: PeerConfig,
        open_store: Callable[[Manifest], Store],
        invitation: str | None = None,
        state: StateFile | None = None,
        *,
        paced: bool = False,
    ) -> None:
        self._state = state or StateFile()
        self._config = replace(config, since=self._state.held.slot)
        self._open_store = open_store
        self._invitation = invitation or ""
        self._failure: InputError | None = None
        credential = config.credential or (_NOT_YET if invitation else "")
        self._kind: type[FreeClock | Sockets] = FreeClock if paced else Sockets
        clock = LamportClock(self._config.since, before_use=self._state.allow)
        self.service = PeerService(
            replace(self._config, credential=credential), self._open, clock, digested=False
        )

    def download(self, manifest: Manifest, path: Path) -> Store:
        return _Download(manifest, path, self._fail)

    async def listen(self, transport: Transport, place: Place) -> str:
        self._place, self._driver = place, self._kind(self.service, transport)
        self.service.address = await place.serve(transport, self.service)
        return self.service.address

    async def run(self, transport: Transport) -> None:
        """Until cancelled, or until its store cannot go on."""
        try:
            await until_one_ends(self._take_part(transport), self._watch())
        finally:
            self._driver.close()

    async def _take_part(self, transport: Transport) -> None:
        config = self._config
        if config.registrar is not None:
            if not config.credential:
                credential = await self._enrol(transport, config.registrar)
                self.service.restart(replace(config, credential=credential))
            if self._place.needs_a_host:
                await self._advertise_towards(config.registrar)
        self._state.keep_identity(config.name, self.service.config.credential)
        driver = self._driver
        await (tick_freely(driver) if isinstance(driver, FreeClock) else follow_sockets(driver))

    async def _enrol(self, transport: Transport, registrar: str) -> str:
        call = Call(registrar, endpoints.ENROL, Enrol(self._config.name), self._invitation)
        while not isinstance(reply := await transport.call(call), Credential):
            if reply.kind != "unreachable" or "CERTIFICATE_VERIFY_FAILED" in reply.reason:
                hint = ": check SUBSPAN_INVITATION" if "invitation" in reply.reason else ""
                raise InputError(f"cannot join {registrar}: {reply.reason}{hint}")
            self.service.trouble = f"the registrar: {reply.reason}"
            await asyncio.sleep(_RETRY_SECONDS)
        if self._invitation and not is_signed(reply.token):
            raise InputError(f"{registrar} has no secret, so it takes no invitation")
        return reply.token

    async def _advertise_towards(self, registrar: str) -> None:
        """A host's name is often unknown to others, and its address on the way to them never."""
        scheme, port = self.service.address.split(":")[0], split_address(self.service.address)[1]
        while True:
            with contextlib.suppress(OSError):
                host = await asyncio.to_thread(own_host, registrar)
                self.service.address = f"{scheme}://{join(host, port)}"
                return
            await asyncio.sleep(_RETRY_SECONDS)

    async def _watch(self) -> None:
        trouble, sha256 = None, None
        while self._failure is None:
            raise_any_failure()
            status = self.service.status()
            if trouble != (trouble := status["trouble"]) and trouble:
                log.warning("%s", trouble)
            if sha256 != (sha256 := status.get("sha256")):
                log.info("%s holds the file, with SHA-256 %s", status["name"], sha256)
            await asyncio.sleep(_RETRY_SECONDS)
        raise self._failure

    def _open(self, manifest: Manifest) -> Store:
        try:
            return self._open_store(manifest)
        except InputError as error:
            self._fail(error)
            raise

    def _fail(self, error: InputError) -> None:
        """An error inside a request would otherwise reach only whoever sent it."""
        self._failure = error


class _Download(DiskStore):
    def __init__(self, manifest: Manifest, path: Path, fail: Callable[[InputError], None]) -> None:
        self._fail = fail
        super().__init__(manifest, path)

    def append(self, data: bytes) -> None:
        try:
            super().append(data)
        except InputError as error:  # the whole is not what the manifest's hash promised
            self._fail(error)
            raise OSError(str(error)) from None
