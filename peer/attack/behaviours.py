"""How an attacker covers its tracks, by the name that `report` gives it in a scenario."""

import numpy as np
from msgspec.structs import replace

from peer.attack.context import LieContext
from peer.attack.lies import LIES, truth
from peer.evidence import LinkPackets
from subspan.coding import Field, Symbols
from subspan.plugins import registry
from subspan.plugins.registry import register
from subspan.protocol import limits
from subspan.protocol.evidence import Account, SignedPacket
from subspan.protocol.refusal import HangUp
from subspan.protocol.settings import Attacker

_INFLATION = 60_000  # just under what a neighbour allows a stamp to gain in a slot

BEHAVIOURS: dict[str, "type[Behaviour]"] = registry.BEHAVIOURS


class Behaviour(registry.Extension):
    """An attacker that hides nothing. A subclass overrides what it does otherwise."""

    registry = BEHAVIOURS
    reserved = ("truth",)
    claims_restart = False
    raises_false_alarms = False

    def __init__(self, attacker: Attacker, field: Field, rng: np.random.Generator) -> None:
        self.attacker = attacker
        self.options = self.read_options(attacker.options)
        self.field = field
        self.rng = rng

    def pollutes(self, child: str, slot: int) -> bool:
        """Whether to spoil this packet, of those that `corrupts` and `start` allow."""
        return True

    def spoil(self, packet: Symbols, error: Symbols) -> Symbols:
        """What to send in place of a packet, given one of its own errors. Each is one row."""
        return self.field.add(packet, error)

    def mark(self, slot: int, stamp: int) -> tuple[int, int]:
        """The slot and the stamp to put on a polluted packet."""
        return slot, stamp

    def report(self, context: LieContext) -> dict[str, LinkPackets]:
        """What it says that each incoming link carried."""
        return LIES.get(self.attacker.report, truth)(context)

    def account(self, account: Account, about: SignedPacket | None) -> Account:
        """On signed links, the packets that it shows to explain the bad one `about`."""
        return account


@register("clean")
class Clean(Behaviour):
    def account(self, account: Account, about: SignedPacket | None) -> Account:
        return replace(account, packets=[])


@register("blame")
class Blame(Behaviour):
    def account(self, account: Account, about: SignedPacket | None) -> Account:
        """It passes its own bad packet off as a parent's, under a signature made for another."""
        if about is None:
            return account
        forged = [replace(each, data=about.data, stamp=0) for each in account.packets[:1]]
        return replace(account, packets=account.packets + forged)


@register("silent")
class Silent(Behaviour):
    def account(self, account: Account, about: SignedPacket | None) -> Account:
        raise HangUp


@register("garbage")
class Garbage(Behaviour):
    def account(self, account: Account, about: SignedPacket | None) -> Account:
        shown = [*account.packets, *([about] if about else [])]
        noise = [replace(each, data=self.rng.bytes(len(each.data))) for each in shown]
        return replace(account, packets=noise)


@register("backdate")
class Backdate(Behaviour):
    """It lies about time, so that its errors seem to have come in before they went out."""

    def mark(self, slot: int, stamp: int) -> tuple[int, int]:
        return 1, min(stamp + _INFLATION, limits.SLOT)

    def report(self, context: LieContext) -> dict[str, LinkPackets]:
        return {
            sender: LinkPackets([1] * len(link.sent), [0] * len(link.arrived), link.rows)
            for sender, link in context.links.items()
        }


@register("restart")
class Restart(Behaviour):
    """Whenever it is asked, it has just lost its buffer."""

    claims_restart = True

    def report(self, context: LieContext) -> dict[str, LinkPackets]:
        return {}

    def account(self, account: Account, about: SignedPacket | None) -> Account:
        return Account([], complete=False)


@register("alarm")
class FalseAlarm(Clean):
    """It raises the alarm in every slot, and then has nothing to show."""

    raises_false_alarms = True

    def report(self, context: LieContext) -> dict[str, LinkPackets]:
        return LIES["clean"](context)


def behaviour_names() -> list[str]:
    return list(LIES | BEHAVIOURS)


def find_behaviour(name: str) -> type[Behaviour]:
    """A function in `LIES` is a behaviour that only lies in its reports."""
    registry.check_name("attacker.report", name, behaviour_names())
    return BEHAVIOURS.get(name, Behaviour)
