"""An attacker that pollutes in short bursts, and says that nothing bad ever came in."""

from typing import Annotated

from msgspec import Meta

from testbed.plugins import Behaviour, LieContext, LinkPackets, Settings, register


@register("on_off")
class OnOff(Behaviour):
    class Options(Settings, frozen=True):
        on: Annotated[int, Meta(ge=1)] = 2  # slots
        off: Annotated[int, Meta(ge=0)] = 10

    def pollutes(self, child: str, slot: int) -> bool:
        return slot % (self.options.on + self.options.off) < self.options.on

    def report(self, context: LieContext) -> dict[str, LinkPackets]:
        return {}
