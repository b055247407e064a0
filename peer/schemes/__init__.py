"""What a peer puts on its links. `base.py` is the interface, and each scheme registers itself."""

from peer.schemes import gossipsub, paper, pieces, reed_solomon, source
from peer.schemes.base import SCHEMES, Arrival, Mix, Piece, Scheme
from peer.schemes.coded import schedule

__all__ = [
    "SCHEMES", "Arrival", "Mix", "Piece", "Scheme", "gossipsub", "paper", "pieces", "reed_solomon",
    "schedule", "source",
]  # fmt: skip
