"""One module for each command: a typed function, and `command`, which shows it on a terminal."""
