"""The one run loop and the emulated network, against any `Backend`."""
