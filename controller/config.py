"""What the controller is told before it starts. Who attacks, or whether anybody does, it is not."""

from msgspec import Struct, field

from controller.attack.case import Round
from subspan.protocol.settings import Defence, Inference


class ControllerConfig(Struct, frozen=True):
    registrar: str
    seed: int = 1
    receivers: list[str] = []  # trusted, as the source is
    inference: Inference = field(default_factory=Inference)
    defence: Defence = field(default_factory=Defence)
    rounds: list[Round] = []  # evidence from before a restart
    authority: bytes = b""  # as the registrar's
