"""`subspan peer`: from its flags and the scenario to a member of a swarm."""

import logging
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import unquote

from peer.attack import Polluter
from peer.config import PeerConfig
from peer.rewiring import find_policy
from subspan.coding import Manifest, MemoryStore, SourceFile, Store, describe
from subspan.errors import InputError
from subspan.protocol.access import is_signed
from subspan.protocol.transport import Transport
from testbed.scenario.schema import Scenario, byte_count
from testbed.standalone.addresses import Place, as_url
from testbed.standalone.member import Member, fresh_name
from testbed.standalone.memory import Memory
from testbed.standalone.running import Life, Ready
from testbed.standalone.settings import SOURCE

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


def peer_life(role: Role, scenario: Scenario, place: Place) -> Life:
    def open_store(manifest: Manifest) -> Store:
        if role.file is not None:
            return source
        return MemoryStore(manifest) if role.out is None else member.download(manifest, role.out)

    memory = Memory(role.state)
    config = _configure(role, scenario, memory)
    if config.manifest is not None and role.file is not None:
        source = SourceFile(config.manifest, role.file)
    member = Member(config, open_store, role.invitation, memory)
    member.service.wire.set_faults(dict(enumerate(scenario.fault)))
    if role.like is not None:
        member.service.adopt(_describe(role.like, scenario))

    async def life(transport: Transport, ready: Ready) -> None:
        address = await member.listen(transport, place)
        log.info("the peer %s is at %s", config.name, address)
        ready(address, member.service)
        await member.run(transport)

    return life


def _configure(role: Role, scenario: Scenario, memory: Memory) -> PeerConfig:
    credential = role.credential or memory.held.credential
    known = unquote(credential.partition(":")[0]) or memory.held.name
    if role.name and known and role.name != known:
        raise InputError(f"the credential or state is that of {known!r}, not of {role.name!r}")
    default = (scenario.topology.source or SOURCE) if role.file else fresh_name()
    name = role.name or known or default
    find_policy(scenario.rewiring.policy)
    attacker = next((each for each in scenario.attacker if each.node == name), None)
    if attacker is not None:
        Polluter.check(attacker)
    return PeerConfig(
        name,
        scenario.seed,
        role.registrar and as_url(role.registrar),
        credential,
        scenario.protocol,
        scenario.rewiring,
        attacker,
        None if role.file is None else _describe(role.file, scenario),
        observed_generations=scenario.inference.generations,
    )


def _describe(path: Path, scenario: Scenario) -> Manifest:
    content, size = scenario.content, scenario.content.packet_size
    return describe(
        path,
        field=content.field,
        packets=content.packets,
        packet_size=None if size is None else byte_count(size, "content.packet_size"),
        coding=content.coding,
    )
