"""Whether a trace with no send times is in lock step, as `views`, `gen` and `tree` assume.

In lock step a packet of slot t is drawn from all that its sender held at the end of slot t - 1. So
it nearly always uses the sender's last gain, and that gain is often just one slot old. Under
latency it uses older gains, and with fine stamps hardly a gain is one slot old.
"""

import math
from typing import Literal

import numpy as np

from controller.inference.answers import Inference
from controller.inference.coders import surprise
from controller.inference.fit import Fit
from controller.inference.log import Log
from controller.inference.views import Evidence

Step = Literal["kept", "mostly", "broken"]

_FALSE_ALARM = 1e-3
_FEWEST_BITS = 48  # in a vector
_FEW = 0.1  # of the links
_LEAST_PROMPT = 0.5  # of the links


def lock_step(log: Log, evidence: list[Evidence]) -> Step:
    """It is `mostly` kept if a few links are slow, or pass through a node with no log."""
    q, links = log.first.field, []
    for trace, each in zip(log.generations.values(), evidence, strict=True):
        for port, fits in each.fits.items():
            all_in_sight = 0 < len(fits) == each.senders[port].size
            if all_in_sight and port not in trace.polluted:
                best = min(fits.values(), key=lambda fit: (_stale(fit), not any(fit.prompt)))
                links += [best] * bool(len(best.tight))
    rare = _FALSE_ALARM / (len(links) + 1)
    fitting = [fit for fit in links if _chance(_stale(fit), len(fit.tight), q) >= rare]
    slow = len(links) - len(fitting)
    if log.missing:  # each may have sent on as many links as the busiest node hears on
        busiest = max((len(node.ports) for node in log.first.histories.values()), default=0)
        slow -= min(len(log.missing) * len(evidence) * (busiest + 2), len(links) // 2)
    prompt = sum(bool(fit.fresh_gains()) for fit in fitting)
    if prompt < _LEAST_PROMPT * len(fitting) or slow > max(1, _FEW * len(links)):
        return "broken"
    stale, rows = sum(map(_stale, fitting)), sum(len(fit.tight) for fit in fitting)
    return "mostly" if slow > 0 or (not log.missing and _chance(stale, rows, q) < rare) else "kept"


def testable(log: Log) -> bool:
    """Short vectors over a tiny field fit lock step by chance."""
    return log.first.packets * math.log2(log.first.field) >= _FEWEST_BITS


def contradicts(check: Inference, found: Inference) -> bool:
    """Whether `arrivals`, which holds in lock step too, rules out a link's every candidate."""
    return any(
        ours.candidates
        and not (ours.more or theirs.more or theirs.doubt == "missing")
        and set(ours.candidates).isdisjoint(theirs.candidates)
        for ours, theirs in zip(found.answers, check.answers, strict=True)
    )


def _stale(fit: Fit) -> int:
    return fit.tight.count(False)


def _chance(stale: int, rows: int, q: int) -> float:
    """Each row is stale with chance 1/q, as a uniform symbol is zero."""
    return math.exp(-surprise(np.array([stale]), np.array([rows]), q)[0])
