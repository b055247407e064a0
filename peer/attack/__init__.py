"""Byzantine peers. `polluter.py` spoils packets, and a behaviour covers its tracks."""

from peer.attack.accomplices import Accomplice
from peer.attack.behaviours import BEHAVIOURS, Behaviour, behaviour_names
from peer.attack.context import LieContext
from peer.attack.lies import LIES
from peer.attack.polluter import Polluter

__all__ = [
    "BEHAVIOURS",
    "LIES",
    "Accomplice",
    "Behaviour",
    "LieContext",
    "Polluter",
    "behaviour_names",
]

Story = LieContext  # its released name
