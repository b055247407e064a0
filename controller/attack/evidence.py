"""All that the controller was told about an attack, which is also the file `attack.msgpack`."""

import hashlib
from pathlib import Path
from typing import Annotated, Any

import msgspec
from msgspec import Meta, Struct
from msgspec.structs import replace

from subspan.coding import Manifest
from subspan.errors import InputError
from subspan.protocol.evidence import Account, Report, SignedPacket
from subspan.protocol.signing import SigningKey, verify
from subspan.stored import read_stored

FORMAT = 1


class Proof(Struct, frozen=True):
    """Bad packets with falling stamps, each shown by the signer of the one before.

    The last one's signer is guilty: it vouched for that packet, or its `account` leaves it
    unexplained.
    """

    chain: Annotated[list[SignedPacket], Meta(min_length=1)]
    account: Account | None = None

    @property
    def culprit(self) -> str:
        return self.chain[-1].sender.name


class Round(Struct, frozen=True, omit_defaults=True):
    """One collection of the swarm about one generation."""

    slot: int
    generation: int
    width: Annotated[int, Meta(ge=1)]  # symbols in each row, after the controller's linear map
    source: bytes  # a basis of the source's subspace, through that map
    links: list[tuple[str, str]]
    reports: dict[str, Report]
    silent: list[str]  # up, and would not answer
    garbled: list[str]  # answered with something that is no report
    size: int  # bytes that the peers sent
    seed: int | None = None  # of the linear map
    proofs: list[Proof] = []
    probation: list[str] = []  # signed a bad packet, and could be neither cleared nor convicted
    whole_source: bytes = b""  # the basis with no map, in a generation's first round with a proof
    publisher: str = ""  # in a stream, it takes the source's part in this generation


class Evidence(Struct, frozen=True, omit_defaults=True):
    format: int
    field: int
    source: str
    receivers: list[str]
    method: str
    information: int
    rounds: list[Round]
    collusion: Annotated[int, Meta(ge=1)] = 1
    manifest: Manifest | None = None
    authority: bytes = b""  # on signed links, the key that certified the peers' keys
    seal: bytes = b""  # its signature over all the rest


def sealed(case: Evidence, authority: SigningKey) -> Evidence:
    return replace(case, seal=authority.sign(_sealed_part(msgspec.msgpack.encode(case))))


def write_evidence(case: Evidence, path: Path) -> None:
    path.write_bytes(msgspec.msgpack.encode(case))


def read_evidence(path: Path) -> Evidence:
    case = read_stored(path, Evidence, FORMAT, "the attack.msgpack of a run", msgspec.msgpack)
    if case.authority or case.seal or any(round_.proofs for round_ in case.rounds):
        try:
            intact = verify(case.authority, _sealed_part(path.read_bytes()), case.seal)
        except (ValueError, TypeError, RecursionError):
            intact = False
        if not intact:
            raise InputError(f"{path} has been altered: the controller's seal does not fit it")
    return case


def _sealed_part(encoded: bytes) -> bytes:
    """From the stored keys and not from `Evidence`, so that a seal outlives later fields."""
    fields = msgspec.msgpack.decode(encoded, type=dict[str, Any])
    fields.pop("seal", None)
    return hashlib.sha256(b"case\0" + msgspec.msgpack.encode(fields)).digest()
