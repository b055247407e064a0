"""All that a plug-in needs to import. docs/plugins.md says how to write one."""

from controller.inference import Trace
from controller.inference.method import Method
from peer.attack import Behaviour, LieContext
from peer.evidence import LinkPackets
from peer.faults import Flight, LinkFault
from peer.links import Link
from peer.rewiring import Algorithm3, CastVote, Complain, Decision, Policy, Replace
from peer.schemes import Arrival, Mix, Piece, Scheme
from registrar.rewiring import Complaint, RegistrarPolicy
from subspan.plugins.registry import register
from subspan.protocol.refusal import HangUp
from subspan.protocol.settings import Fault, Settings

__all__ = [
    "Algorithm3",
    "Arrival",
    "Behaviour",
    "CastVote",
    "Complain",
    "Complaint",
    "Decision",
    "Fault",
    "Flight",
    "HangUp",
    "LieContext",
    "Link",
    "LinkFault",
    "LinkPackets",
    "Method",
    "Mix",
    "Piece",
    "Policy",
    "RegistrarPolicy",
    "Replace",
    "Scheme",
    "Settings",
    "Trace",
    "register",
]
