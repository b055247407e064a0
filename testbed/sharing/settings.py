"""The swarm as a plain tool: what `share` and `fetch` agree on."""

import re

from subspan.errors import InputError
from subspan.process.addresses import as_url
from subspan.protocol.settings import Protocol

# Nothing is inferred here, so nobody waits and the small, fast field will do.
# The second generation of the window keeps the links busy while the first is finished.
PROTOCOL = Protocol(clock="free", wait="none", heartbeat=200, slot_seconds=0.005, window=2)
FIELD = 256
PACKETS = 32
_LARGEST_PACKET = 2**18  # a generation is 8 MiB, and a peer holds one for each neighbour at most


def packet_size(size: int) -> int:
    return min(max(-(-size // PACKETS), 64), _LARGEST_PACKET)


def split_link(address: str) -> tuple[str, str]:
    """The registrar and the file's SHA-256, from an address that `share` printed."""
    match = re.fullmatch(r"(.+)/([0-9a-f]{64})/?", address.strip(), re.IGNORECASE)
    if match is None:
        raise InputError(f"{address!r} is not an address from `subspan share`: HOST:PORT/SHA256")
    return as_url(match[1]), match[2].lower()
