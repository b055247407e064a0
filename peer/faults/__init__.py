"""Faults on links, applied at the sender. Each is one file, with `@register` on its class."""

from peer.faults import (  # noqa: F401 (they register themselves)
    corrupt,
    delay,
    duplicate,
    limit,
    loss,
    partition,
    reorder,
)
from peer.faults.base import LINK_FAULTS, Flight, LinkFault, check_keys
from peer.faults.wire import Wire, check_link_fault

__all__ = ["LINK_FAULTS", "Flight", "LinkFault", "Wire", "check_keys", "check_link_fault"]
