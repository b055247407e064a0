"""The peers so far behind a group that they began too late to compare, and that only it fed.

Most late neighbours are fed by somebody else too. A look up their senders shows that in a few
steps, where following their children would cross half of the swarm.
"""

import heapq

from controller.bottleneck.observed import Observed


def downstream(seen: Observed, members: set[str], border: set[str], last: int) -> set[str]:
    """Of those that began after `last`. The `border` is the members' other neighbours."""
    late, outside = set[str](), set[str]()

    def with_its_senders(name: str) -> set[str] | None:
        """The late peers that must be inside for this one to be. None if an outsider fed one."""
        met, waiting = {name}, [(0, name)]
        while waiting:
            for senders in seen.senders_of[heapq.heappop(waiting)[1]]:
                if members.isdisjoint(senders) and late.isdisjoint(senders):
                    possible = [each for each in senders if may_be_inside(each)]
                    if not possible:
                        return None
                    if len(possible) == 1 and possible[0] not in met:
                        met.add(possible[0])
                        heapq.heappush(waiting, (seen.began[possible[0]], possible[0]))
        return met

    def may_be_inside(name: str) -> bool:
        return seen.began.get(name, last) > last and name not in outside

    waiting = sorted(filter(may_be_inside, border))
    for name in waiting:
        if name not in late and name not in members and may_be_inside(name):
            if (met := with_its_senders(name)) is None:
                outside.add(name)
            else:
                late |= met
                waiting += sorted({child for each in met for child in seen.children[each]})
    return _without_doubtful(seen, members, late)


def _without_doubtful(seen: Observed, members: set[str], late: set[str]) -> set[str]:
    """A port with several possible senders was given the benefit of the doubt until now."""
    waiting = list(late)
    for name in waiting:
        ports = seen.senders_of[name]
        if name in late and any(members.isdisjoint(s) and late.isdisjoint(s) for s in ports):
            late.remove(name)
            waiting += seen.children[name] & late
    return late
