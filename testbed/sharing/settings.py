"""The swarm as a plain tool: what `share` and `fetch` agree on."""

import re
import secrets

from peer.config import PeerConfig
from subspan.errors import InputError
from subspan.process.addresses import as_url
from subspan.protocol.settings import Protocol

# Nothing is inferred here, so nobody waits and the small, fast field will do.
PROTOCOL = Protocol(clock="free", wait="none", patience=400, heartbeat=200, slot_seconds=0.005)
FIELD = 256
PACKETS = 32
_PACKETS_IN_ALL = 256
_LARGEST_PACKET = 2**18  # a generation is 8 MiB
_SMALL_PACKET = 2**12


def packet_size(size: int) -> int:
    """A packet takes a small part of the whole time on any link, and the generations are full.

    >>> [packet_size(size) for size in (10, 2**16, 2**22, 2**22 + 2**13, 2**30)]
    [64, 2048, 16384, 16416, 262144]
    """
    generations = min(_PACKETS_IN_ALL // PACKETS, size // (PACKETS * _SMALL_PACKET))
    generations = max(generations, -(-size // (PACKETS * _LARGEST_PACKET)), 1)
    return max(-(-size // (generations * PACKETS)), 64)


def peer_config(name: str, registrar: str) -> PeerConfig:
    options = {"uncoded": True, "greet": True}
    return PeerConfig(name, secrets.randbits(63), registrar, protocol=PROTOCOL, options=options)


def split_link(address: str) -> tuple[str, str]:
    """The registrar and the file's SHA-256, from an address that `share` printed."""
    match = re.fullmatch(r"(.+)/([0-9a-f]{64})/?", address.strip(), re.IGNORECASE)
    if match is None:
        raise InputError(f"{address!r} is not an address from `subspan share`: HOST:PORT/SHA256")
    return as_url(match[1]), match[2].lower()
