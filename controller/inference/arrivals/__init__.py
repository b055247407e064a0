"""Inference from arrival times alone, for logs with latency and no common slots.

A packet is a combination of what its sender held at some unknown earlier time. Four steps:

1. `holders`: a node is a candidate if it held every packet of the link in time. This assumes
   nothing of the coder, only that the clocks and the logs are as stated.
2. `rivals`: a candidate is ruled out if another held the same packets in so much smaller a
   subspace that its own random draws would not have fallen there. Packets that were forwarded,
   uncoded or sparse are no such draws, and rule out nobody.
3. `witnesses`: if a node that is no candidate explains the packets far better than all that are,
   an assumption of step 1 is false, and the answer is withdrawn.
4. `absent`: if the packets show a relay that has no log, the links that may pass through it are
   withdrawn too.

Cost: one small matrix product for each pair of a link and a node, a few more for each node
that held the link's first packets, and one for each packet and close rival.
"""

from controller.inference.arrivals.method import by_arrivals

__all__ = ["by_arrivals"]
