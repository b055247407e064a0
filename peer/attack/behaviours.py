"""How an attacker covers its tracks, by the name that `report` gives it in a scenario."""

import numpy as np
from msgspec.structs import replace

from peer.attack.lies import LIES, truth
from peer.attack.story import Story
from peer.testimony import Carried
from subspan.errors import InputError, suggestion
from subspan.protocol import limits
from subspan.protocol.evidence import Account, SignedPacket
from subspan.protocol.refusal import HangUp
from subspan.protocol.settings import Attacker

_INFLATION = 60_000  # just under what a neighbour allows a stamp to gain in a slot


class Behaviour:
    """An attacker that hides nothing. A subclass overrides what it does otherwise."""

    claims_restart = False
    raises_false_alarms = False

    def __init__(self, attacker: Attacker, rng: np.random.Generator) -> None:
        self.attacker = attacker
        self.rng = rng

    def mark(self, slot: int, stamp: int) -> tuple[int, int]:
        """The slot and the stamp to put on a polluted packet."""
        return slot, stamp

    def report(self, story: Story) -> dict[str, Carried]:
        """What it says that each incoming link carried."""
        return LIES.get(self.attacker.report, truth)(story)

    def account(self, account: Account, about: SignedPacket | None) -> Account:
        """On signed links, the packets that it shows to explain the bad one `about`."""
        return account


class Clean(Behaviour):
    def account(self, account: Account, about: SignedPacket | None) -> Account:
        return replace(account, packets=[])


class Blame(Behaviour):
    def account(self, account: Account, about: SignedPacket | None) -> Account:
        """It passes its own bad packet off as a parent's, under a signature made for another."""
        if about is None:
            return account
        forged = [replace(each, data=about.data, stamp=0) for each in account.packets[:1]]
        return replace(account, packets=account.packets + forged)


class Silent(Behaviour):
    def account(self, account: Account, about: SignedPacket | None) -> Account:
        raise HangUp


class Garbage(Behaviour):
    def account(self, account: Account, about: SignedPacket | None) -> Account:
        shown = [*account.packets, *([about] if about else [])]
        noise = [replace(each, data=self.rng.bytes(len(each.data))) for each in shown]
        return replace(account, packets=noise)


class Backdate(Behaviour):
    """It lies about time, so that its errors seem to have come in before they went out."""

    def mark(self, slot: int, stamp: int) -> tuple[int, int]:
        return 1, min(stamp + _INFLATION, limits.SLOT)

    def report(self, story: Story) -> dict[str, Carried]:
        return {
            sender: Carried([1] * len(link.sent), [0] * len(link.arrived), link.rows)
            for sender, link in story.links.items()
        }


class Restart(Behaviour):
    """Whenever it is asked, it has just lost its buffer."""

    claims_restart = True

    def report(self, story: Story) -> dict[str, Carried]:
        return {}

    def account(self, account: Account, about: SignedPacket | None) -> Account:
        return Account([], complete=False)


class FalseAlarm(Clean):
    """It raises the alarm in every slot, and then has nothing to show."""

    raises_false_alarms = True

    def report(self, story: Story) -> dict[str, Carried]:
        return LIES["clean"](story)


BEHAVIOURS: dict[str, type[Behaviour]] = {
    "clean": Clean,
    "blame": Blame,
    "silent": Silent,
    "garbage": Garbage,
    "backdate": Backdate,
    "restart": Restart,
    "alarm": FalseAlarm,
}


def behaviour_names() -> list[str]:
    return list(LIES | BEHAVIOURS)


def find_behaviour(name: str) -> type[Behaviour]:
    names = behaviour_names()
    if name not in names:
        hint = suggestion(name, names) or f"; choose from {', '.join(names)}"
        raise InputError(f"unknown attacker.report {name!r}{hint}")
    return BEHAVIOURS.get(name, Behaviour)
