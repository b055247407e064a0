"""The CPU time of the model alone: python -m benchmarks.tcp_model.speed [PEERS]

One message of 32 packets spreads over 16 neighbours each, at 50 Mbit up and 100 down. A peer sends
each neighbour three packets, as its own count grows, and answers each packet with a notice.
"""

import gc
import resource
import sys
import time
from collections import Counter, defaultdict

from benchmarks.tcp_model.driver import Driver

FRAME, NOTICE = 23_400, 40
SENDS_AT = 1, 12, 24  # packets received
ALLOCATIONS = 200_001  # between garbage collections, as in a run in memory


class Timed:
    """Passes calls on to a model, and adds up the time that they take."""

    def __init__(self, model):
        self._model, self.seconds = model, 0.0

    def __getattr__(self, name):
        def call(*arguments):
            began = time.process_time()
            result = getattr(self._model, name)(*arguments)
            self.seconds += time.process_time() - began
            return result

        return call


def main(peers=500):
    limits = {"underlay": "regions:five", "upload": "50 Mbit", "download": "100 Mbit"}
    driver = Driver(f"regular:{peers},16", FRAME, **limits)
    driver.model = model = Timed(driver.model)
    links_of, counts = defaultdict(list), Counter()
    for link in driver.topology.links:
        links_of[link[0]].append(link)
        driver.dial(link)
    for link in 4 * links_of[driver.topology.source]:
        driver.send(link, "packet")
    for (sender, receiver), kind in driver.arrivals():
        if kind == "packet":
            counts[receiver] += 1
            driver.notify((receiver, sender), "notice", NOTICE)
            for link in links_of[receiver] if counts[receiver] in SENDS_AT else ():
                driver.send(link, "packet")
    memory = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(
        f"{counts.total():,} packets and as many notices on {len(driver.topology.links):,} "
        f"connections, in {driver.seconds:.2f} emulated seconds: {model.seconds:.2f} s of CPU in "
        f"the model, and {memory:.0f} MiB in all"
    )


if __name__ == "__main__":
    gc.set_threshold(ALLOCATIONS)
    main(*map(int, sys.argv[1:]))
