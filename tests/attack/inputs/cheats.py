from testbed.plugins import Behaviour, register


@register("zeros")
class Zeros(Behaviour):
    """Sends the zero packet: valid, signed, and useless."""

    def spoil(self, packet, error):
        return packet * 0


@register("future")
class Future(Behaviour):
    """Clean packets, dated far ahead."""

    def spoil(self, packet, error):
        return packet

    def mark(self, slot, stamp):
        return 2**40, stamp


@register("ahead")
class Ahead(Future):
    def mark(self, slot, stamp):
        return slot + 100, stamp
