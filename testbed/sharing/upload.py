"""`share`: a registrar, a controller and the source, in one process."""

import secrets
from pathlib import Path

import uvloop
from msgspec.structs import replace

from controller.config import ControllerConfig
from controller.core import Controller
from peer.standalone import StandalonePeer
from registrar.config import RegistrarConfig
from registrar.core import Registrar
from subspan.coding import SourceFile, describe
from subspan.coding.manifest import open_file
from subspan.process.addresses import Place
from subspan.process.running import Ready, Running, until_one_ends
from subspan.process.ticking import keep_ticking
from subspan.protocol.access import Secret
from subspan.protocol.http import Tls
from subspan.protocol.settings import Defence
from subspan.protocol.transport import Transport
from subspan.scenario.standalone import SOURCE
from testbed.sharing import settings as sharing


class Share(Running):
    """`address` is for `fetch`, which in a swarm with a secret needs the `invitation` too."""

    make_loop = staticmethod(uvloop.new_event_loop)

    def __init__(self, path: Path, place: Place, secret: Secret, tls: Tls, *, signed: bool) -> None:
        with open_file(path) as file:
            size = file.seek(0, 2)
        self._manifest = describe(
            path,
            field=sharing.FIELD,
            packets=sharing.PACKETS,
            packet_size=sharing.packet_size(size),
            name=path.name,
            checkpoints=True,
        )
        self._store = SourceFile(self._manifest, path)
        self._defence = Defence(signed=signed)
        self._place = place
        self._secret = secret
        self.invitation = secret.invitation() or None
        super().__init__(self._main, tls)

    async def _main(self, transport: Transport, ready: Ready) -> None:
        place, secret, protocol = self._place, self._secret, sharing.PROTOCOL
        seed = secrets.randbits(63)  # a known seed would give away the check vectors
        # Each of the two is told of the other, so one must listen before it is complete.
        defence, authority = self._defence, secrets.token_bytes(32)
        config = RegistrarConfig(
            SOURCE, seed, protocol=protocol, greedy=True, defence=defence, authority=authority
        )
        registrar = Registrar(config, secret)
        address = await place.serve(transport, registrar)
        controller = Controller(
            ControllerConfig(address, seed, defence=defence, authority=authority), secret
        )
        registrar.controller = await place.beside(2).serve(transport, controller)
        own = sharing.peer_config(SOURCE, address)
        own = replace(own, credential=secret.credential(SOURCE), manifest=self._manifest)
        source = StandalonePeer(own, lambda _: self._store)
        await source.listen(transport, place.beside(1))
        ready(f"{address}/{self._manifest.sha256}", registrar)
        await until_one_ends(
            source.run(transport),
            keep_ticking(transport, registrar, protocol.slot_seconds),
            keep_ticking(transport, controller, protocol.slot_seconds),
        )
