"""A scenario's scheme, its options, and what cannot be asked of one that does not recode."""

from peer.schemes.base import SCHEMES
from subspan.errors import InputError
from subspan.plugins.registry import check_name, check_options
from subspan.scenario.schema import Scenario

_SUBSPACE_POLICIES = ("alg1", "alg2", "alg3", "guided")


def needs_hashes(scenario: Scenario) -> bool:
    """Whether pieces can be forged. Hashing them where none can be would only slow the run."""
    polluters = any(each.does == "pollute" for each in scenario.attacker)
    forged = polluters or any(fault.undetected for fault in scenario.fault)
    return forged and not SCHEMES[scenario.content.scheme].recodes


def check_scheme(scenario: Scenario) -> None:
    scheme, defence, policy = scenario.content.scheme, scenario.defence, scenario.rewiring.policy
    check_name("content.scheme", scheme, SCHEMES)
    check_options("content", scenario.content.options, [SCHEMES[scheme]], SCHEMES.values())
    if SCHEMES[scheme].recodes:
        return
    for given, what in (
        (defence.check == "always", 'defence.check = "always"'),
        (defence.audit, "defence.audit"),
        (policy in _SUBSPACE_POLICIES, f'rewiring.policy = "{policy}"'),
        (scenario.content.coding == "subspace", 'content.coding = "subspace"'),
    ):
        if given:
            raise InputError(
                f'{what} needs peers that recode, and with content.scheme = "{scheme}" they do '
                'not: leave it out, or use "coded"'
            )
