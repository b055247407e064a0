"""The emulated network of a run with `[network]`.

Frames wait in their sender's worker (`pacing.py`), which tells the engine only their sizes. The
engine's model (`model.py`) works out when each arrives, and the worker then writes it to the real
socket.
"""
