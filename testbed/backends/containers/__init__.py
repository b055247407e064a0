"""A run in containers. Each has an agent that hosts what it is given; an observer directs them.

No key is shared beforehand. Both sides trust the names on the swarm's private network: an agent
gives a token of its own to whoever is called `observer`, and the observer gives a role only to an
address that has the role's name. So the operator's secret never comes near a peer's container.
"""
