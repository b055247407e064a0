"""The library under the services: coding, graphs and the protocol."""
