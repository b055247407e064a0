"""What the controller is told before it starts. Who attacks, or whether anybody does, it is not."""

from msgspec import Struct, field

from controller.attack.evidence import Round
from controller.attack.verdict import check_method
from controller.inference.method import check_inference
from subspan.protocol.settings import Defence, Inference, Protocol


class ControllerConfig(Struct, frozen=True):
    registrar: str
    seed: int = 1
    receivers: list[str] = []  # trusted, as the source is
    inference: Inference = field(default_factory=Inference)
    defence: Defence = field(default_factory=Defence)
    rounds: list[Round] = []  # evidence from before a restart
    authority: bytes = b""  # as the registrar's
    protocol: Protocol = field(default_factory=Protocol)


def check_settings(inference: Inference, defence: Defence) -> None:
    check_inference(inference)
    check_method(defence.method, defence.information, signed=defence.signed)
