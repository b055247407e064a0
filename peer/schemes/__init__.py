"""What a peer puts on its links. `base.py` is the interface, and each scheme registers itself."""

from peer.schemes import coded, paper, pieces, source
from peer.schemes.base import SCHEMES, Arrival, Mix, Piece, Scheme

__all__ = ["SCHEMES", "Arrival", "Mix", "Piece", "Scheme", "coded", "paper", "pieces", "source"]
