"""How a service says no, and how a caller learns that it got no answer."""

from dataclasses import dataclass
from typing import Literal

from subspan.errors import SubspanError


class Refused(SubspanError):
    """The caller is at fault. Over HTTP this is a 4xx that names the cause."""

    def __init__(self, reason: str, status: int = 400) -> None:
        super().__init__(reason)
        self.status = status


class HangUp(SubspanError):
    """The service gives no answer at all: it is down, or it is an attacker that stays silent."""


@dataclass(frozen=True)
class Failure:
    """What a caller gets in place of a reply."""

    kind: Literal["unreachable", "refused", "garbled"]
    reason: str
