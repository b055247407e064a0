"""The TCP model against a real kernel, against ns-3, and against the clock."""
