"""Plug-ins for the mixed benchmark: attackers that raise no alarm, and a fault that is none."""

from testbed.plugins import Behaviour, LinkFault, register


class Clean(Behaviour):
    def spoil(self, packet, error):
        return packet


@register("first_slot")
class FirstSlot(Clean):
    """Dates every packet to slot 1, when only the source had anything."""

    def mark(self, slot, stamp):
        return 1, stamp


@register("slot_before")
class SlotBefore(Clean):
    """Dates every packet to when its own parents sent what went into it."""

    def mark(self, slot, stamp):
        return max(1, slot - 1), stamp


@register("far_future")
class FarFuture(Clean):
    def mark(self, slot, stamp):
        return 2**40, stamp


@register("only_zeros")
class OnlyZeros(Behaviour):
    def spoil(self, packet, error):
        return packet * 0


@register("only_errors")
class OnlyErrors(Behaviour):
    """Sends its errors alone, with nothing of what it holds."""

    def spoil(self, packet, error):
        return error


@register("no_effect")
class NoEffect(LinkFault):
    needs = frozenset()

    def apply(self, flight, slot):
        return [flight]
