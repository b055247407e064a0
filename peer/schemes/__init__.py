"""What a peer puts on its links. `base.py` is the interface, and each scheme is one file."""

from peer.collector import Collector
from peer.config import PeerConfig
from peer.links import Links
from peer.schemes.base import Scheme
from peer.schemes.coded import Coded
from peer.schemes.pieces import Pieces
from peer.schemes.source import SourceCoded
from peer.schemes.uncoded_first import SharingConfig, UncodedFirst
from peer.schemes.window import Windowed

__all__ = ["Scheme", "make_scheme"]


def make_scheme(config: PeerConfig, collector: Collector, links: Links) -> Scheme:
    if isinstance(config, SharingConfig):
        return UncodedFirst(config, collector, links)
    if config.scheme == "coded":
        needs_feedback = config.timed or collector.window > 1
        return (Windowed if needs_feedback else Coded)(config, collector, links)
    return (Pieces if config.scheme == "pieces" else SourceCoded)(config, collector, links)
