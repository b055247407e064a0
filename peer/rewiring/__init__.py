"""A peer's rewiring decisions. To add a policy, write one file and name it in POLICIES."""

from peer.config import PeerConfig
from peer.rewiring.algorithm1 import Algorithm1
from peer.rewiring.algorithm2 import Algorithm2
from peer.rewiring.algorithm3 import Algorithm3
from peer.rewiring.base import CastVote, Complain, Decision, Policy, Replace
from peer.rewiring.random import RandomRewiring
from subspan.coding import Manifest, get_field
from subspan.errors import InputError, suggestion
from subspan.seeds import generator

__all__ = ["POLICIES", "CastVote", "Complain", "Decision", "Policy", "Replace"]

POLICIES: dict[str, type[Policy] | None] = {
    "none": None,
    "random": RandomRewiring,
    "alg1": Algorithm1,
    "alg2": Algorithm2,
    "alg3": Algorithm3,
    "guided": Algorithm3,  # it differs only at the registrar
}


def find_policy(name: str) -> type[Policy] | None:
    if name not in POLICIES:
        hint = suggestion(name, POLICIES) or f"; choose from {', '.join(POLICIES)}"
        raise InputError(f"unknown rewiring.policy {name!r}{hint}")
    return POLICIES[name]


def make_policy(config: PeerConfig, manifest: Manifest) -> Policy | None:
    policy = find_policy(config.rewiring.policy)
    if policy is None:
        return None
    rng = generator(config.seed, "rewiring", config.name, config.since)
    return policy(config.rewiring, get_field(manifest.field), manifest.packets, rng)
