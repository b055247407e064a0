"""`subspan peer`: from its flags and the scenario to a member of a swarm."""

import logging
import os
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import unquote

from msgspec.structs import replace

from peer.attack import Polluter
from peer.config import PeerConfig, configure
from peer.drivers.slots import in_slots
from peer.faults import check_link_fault
from peer.rewiring import check_policy
from peer.schemes.checks import check_scheme, needs_hashes
from peer.schemes.shape import shaped
from peer.standalone import StandalonePeer, fresh_name
from peer.state import StateFile
from subspan.coding import Manifest, MemoryStore, SourceFile, Store
from subspan.coding.manifest import open_file
from subspan.errors import InputError
from subspan.process.addresses import Place, as_url
from subspan.process.running import Ready, ServiceMain
from subspan.protocol.access import is_signed
from subspan.protocol.transport import Transport
from subspan.scenario.schema import Scenario
from subspan.scenario.standalone import SOURCE, sets_a_rate

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Role:
    registrar: str | None
    name: str | None
    invitation: str | None
    credential: str | None
    file: Path | None
    like: Path | None
    out: Path | None
    state: Path | None

    def __post_init__(self) -> None:
        if (self.registrar is None) == (self.like is None):
            raise InputError("a peer needs either --registrar or --like")
        if self.file and (self.like or self.out):
            raise InputError("--file makes it the source, which takes neither --like nor --out")
        if self.like and (self.invitation or self.credential):
            raise InputError("--like is for loopback: with no registrar, no token can be checked")
        if self.file and self.invitation and not self.credential:
            raise InputError("the source needs SUBSPAN_CREDENTIAL; an invitation is not enough")
        if self.credential and not is_signed(self.credential):
            raise InputError("a credential is what `subspan registrar --print-credential` prints")


def peer_main(role: Role, scenario: Scenario, place: Place) -> ServiceMain:
    def open_store(manifest: Manifest) -> Store:
        if role.file is not None:
            return source
        return MemoryStore(manifest) if role.out is None else member.download(manifest, role.out)

    state = StateFile(role.state)
    config = _configure(role, scenario, state)
    if config.manifest is not None and role.file is not None:
        source = SourceFile(config.manifest, role.file)
    if config.registrar is not None:
        place.check_family(config.registrar)
    member = StandalonePeer(config, open_store, role.invitation, state, paced=sets_a_rate(scenario))
    member.service.wire.set_faults(dict(enumerate(scenario.fault)))
    if role.like is not None:
        member.service.adopt(_describe(scenario, role.like))

    async def main(transport: Transport, ready: Ready) -> None:
        address = await member.listen(transport, place)
        log.info("the peer %s is at %s", config.name, address)
        ready(address, member.service)
        await member.run(transport)

    return main


def _describe(scenario: Scenario, file: Path) -> Manifest:
    with open_file(file) as opened:
        content = shaped(scenario.content, opened.seek(0, os.SEEK_END))
    return content.describe(file, hashed=needs_hashes(scenario))


def _configure(role: Role, scenario: Scenario, state: StateFile) -> PeerConfig:
    credential = role.credential or state.held.credential
    known = unquote(credential.partition(":")[0]) or state.held.name
    if role.name and known and role.name != known:
        raise InputError(f"the credential or state is that of {known!r}, not of {role.name!r}")
    default = (scenario.topology.source or SOURCE) if role.file else fresh_name()
    name = role.name or known or default
    check_policy(scenario.rewiring)
    check_scheme(scenario)
    for fault in scenario.fault:
        check_link_fault(fault)
    attacker = next((each for each in scenario.attacker if each.node == name), None)
    if attacker is not None:
        Polluter.check(attacker)
    config = replace(
        configure(name, scenario),
        registrar=role.registrar and as_url(role.registrar),
        credential=credential,
        attacker=attacker,
        manifest=None if role.file is None else _describe(scenario, role.file),
    )
    config = replace(config, options={"greet": True} | config.options)
    if scenario.format < 3 and config.scheme == "coded" and config.protocol.window == "auto":
        config = replace(config, protocol=replace(config.protocol, window=1))
    return in_slots(config, None, observed=True) if sets_a_rate(scenario) else config
