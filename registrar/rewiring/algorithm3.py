"""The paper's Algorithm 3, at the registrar.

Gather requests for a few slots, cluster the peers by d_S, and give a fraction of each cluster a new
neighbour from another cluster or from among those who did not ask.
"""

from registrar.rewiring.base import RegistrarPolicy
from subspan.plugins.registry import register


@register("alg3")
class Algorithm3(RegistrarPolicy):
    _gathering_since: int | None = None

    def act(self, slot: int) -> bool:
        if not self.complaints:
            return False
        if self._gathering_since is None:
            self._gathering_since = slot
        if slot - self._gathering_since + 1 < self.settings.gather_slots:
            return True
        self._gathering_since, overlay = None, self.overlay
        for cluster in self.take_clusters():
            outside = [name for name in overlay.names if name not in cluster]
            for name in overlay.shuffled(cluster)[: round(self.settings.fraction * len(cluster))]:
                overlay.rewire(name, among=outside)
        return False
