"""Our `gossipsub` against the `libp2p-gossipsub` crate. `__main__.py` says how to run it."""
