"""A peer's rewiring decisions. A policy is one file, with `@register` on its class."""

from peer.config import PeerConfig
from peer.rewiring import algorithm1, algorithm2, random  # noqa: F401 (they register themselves)
from peer.rewiring.algorithm3 import Algorithm3
from peer.rewiring.base import POLICIES, CastVote, Complain, Decision, Policy, Replace
from subspan.coding import Manifest, get_field
from subspan.plugins.registry import REGISTRAR_POLICIES, check_name, check_options
from subspan.protocol.settings import Rewiring
from subspan.seeds import generator

__all__ = ["POLICIES", "Algorithm3", "CastVote", "Complain", "Decision", "Policy", "Replace"]


def check_policy(settings: Rewiring) -> None:
    check_name("rewiring.policy", settings.policy, POLICIES)
    halves = POLICIES[settings.policy], REGISTRAR_POLICIES.get(settings.policy)
    others = *POLICIES.values(), *REGISTRAR_POLICIES.values()
    check_options("rewiring", settings.options, halves, others)


def make_policy(config: PeerConfig, manifest: Manifest) -> Policy | None:
    policy = POLICIES[config.rewiring.policy]
    if policy is None:
        return None
    rng = generator(config.seed, "rewiring", config.name, config.since)
    return policy(config.rewiring, get_field(manifest.field), manifest.packets, rng)
