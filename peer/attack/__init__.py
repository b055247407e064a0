"""Byzantine peers. To add a way of lying, write one file and name it in `lies.py`."""

from peer.attack.lies import LIES
from peer.attack.polluter import Polluter
from peer.attack.story import Story

__all__ = ["LIES", "Polluter", "Story"]
