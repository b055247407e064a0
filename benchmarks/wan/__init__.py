"""Swarms on real TCP, between hosts in network namespaces. It needs root, gcc and iproute2.

`runs.measure` is the way in. It starts `worker.py` under any Python that has Subspan, which forks
once for each run (`race.py`), and that once for each host (`hosts.py`, `sides.py`). The worker
imports this package as `wan`, without the checkout around it, so imports here are relative.
"""
