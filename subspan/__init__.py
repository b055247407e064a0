"""The library under the services: coding, graphs and the protocol."""

from subspan import compiled

compiled.install()
