"""Messages, settings, framing and the two transports."""
