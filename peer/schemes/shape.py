"""How content is cut into packets, where the scenario does not say."""

import math

from msgspec.structs import replace

from peer.schemes.base import SCHEMES
from subspan.coding.manifest import MAX_PACKET_SIZE
from subspan.protocol import limits
from subspan.scenario.schema import Content

_LARGEST_GENERATION = 2**24  # a longer message or file takes several


def shaped(content: Content, size: int) -> Content:
    """With n and the field set. A file has the usual ones, unless its scheme has others."""
    part = math.ceil(size / max(1, math.ceil(size / _LARGEST_GENERATION)))
    shape = SCHEMES[content.scheme].shape(part)
    if shape is None and not content.is_stream:
        return replace(content, packets=content.n, field=content.q)
    packets, field = shape or _for_a_message(part)
    packet_size = content.packet_bytes()
    if packet_size is not None and packet_size > 0:
        packets = min(max(1, math.ceil(part / packet_size)), limits.PACKETS // 16)
    packets = content.packets or packets
    if packet_size is None:
        packet_size = min(2 * max(1, math.ceil(part / packets / 2)), MAX_PACKET_SIZE)
    field = field if content.field is None else content.field
    return replace(content, packets=packets, field=field, packet_size=packet_size)


def _for_a_message(size: int) -> tuple[int, int]:
    """Fitted for `coded`. It needs more packets than parents, and few enough to decode quickly."""
    packets = min(max(32, math.ceil(size / 2**15)), 128, max(1, size // 64))
    return packets, 256
