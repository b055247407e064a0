"""What keeps a peer's time and carries its frames. Nothing else knows what kind of time that is.

`slots.py` is the paper's, in lock step or on the free clock, and `sockets.py` goes as fast as real
links allow. The driver of emulated links is `testbed/engine/network/pacing.py`.
"""
