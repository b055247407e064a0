"""Faults on links, applied at the sender. To add one, write a file and name it in `wire.py`."""

from peer.faults.base import Flight, LinkFault, check_keys
from peer.faults.wire import LINK_FAULTS, Wire

__all__ = ["LINK_FAULTS", "Flight", "LinkFault", "Wire", "check_keys"]
