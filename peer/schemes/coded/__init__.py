"""The coded schedule. Start at `schedule.py`."""
