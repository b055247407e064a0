"""The verdict on an attack. It follows from the stored evidence and nothing else."""

from msgspec import Struct

from controller.attack.blame import Finding, Proof, apportion
from controller.attack.case import Case, Round
from controller.attack.receivers import Candidates, from_receivers
from controller.attack.scene import Dispute, Scene
from controller.attack.split import clean_too_long, split
from controller.attack.subset import subset
from subspan.coding import get_field
from subspan.errors import InputError

__all__ = ["Finding", "Inquiry", "Verdict", "locate"]

METHODS = ("auto", "receivers", "split", "subset")


class Verdict(Struct, frozen=True):
    suspects: list[list[str]] = []  # one set for each attacker found
    findings: list[Finding] = []
    undecided: list[str] = []  # in a shadow, where splitting cannot tell whether they attack too
    silent: list[str] = []
    polluted: dict[str, int] = {}  # the slot in which each node first took in pollution
    rounds: int = 0
    evidence_bytes: int = 0


def locate(case: Case) -> Verdict:
    inquiry = Inquiry(case)
    for round_ in case.rounds:
        inquiry.hear(round_)
    return inquiry.verdict()


class Inquiry:
    """Takes the rounds one by one. Disputes add up, so later rounds narrow earlier doubts."""

    def __init__(self, case: Case) -> None:
        check_method(case.method, case.information)
        self._case = case
        self._disputes: list[list[Dispute]] = []
        self._paths: list[Candidates] = []
        self._garbled: set[str] = set()
        self._silent: set[str] = set()
        self._shadowed: set[str] = set()
        self._polluted: dict[str, int] = {}
        self._size = 0
        self.bad_ports: set[tuple[str, int]] = set()  # in the first generation

    def hear(self, round_: Round) -> dict[str, int]:
        """Take in a round, and return the slot in which each node polluted in it went bad."""
        case = self._case
        scene = Scene(get_field(case.field), round_, case.source, case.information)
        polluted = scene.polluted()
        if case.method == "receivers":
            disputes = []
        elif case.method == "subset":
            disputes = subset(scene)
        elif case.method == "split" or case.information == 2:
            disputes = split(scene)
            self._shadowed.update(polluted)
        else:
            disputes = [*subset(scene), *clean_too_long(scene)]
        # With everybody's reports at hand, paths add something only when the trail is broken.
        broken = not disputes and not any(node.guarded for node in scene.nodes.values())
        if case.method == "receivers" or (case.method == "auto" and broken):
            paths = from_receivers(scene, case.source, case.receivers)
            self._paths += [paths] if paths else []
        self._disputes.append(disputes)
        self._garbled |= scene.garbled
        self._silent.update(round_.silent)
        self._polluted = polluted | self._polluted
        self._size += round_.size
        if round_.generation == 0:
            self.bad_ports |= {(link.receiver, link.port) for link in scene.links if link.polluted}
        return polluted

    def verdict(self) -> Verdict:
        trusted = {self._case.source, *self._case.receivers}
        findings = apportion(self._disputes, self._garbled, trusted) or self._from_paths()
        named = {name for finding in findings for name in finding.suspects}
        return Verdict(
            suspects=[finding.suspects for finding in findings],
            findings=findings,
            undecided=sorted(self._shadowed - named - trusted),
            silent=sorted(self._silent),
            polluted=dict(sorted(self._polluted.items())),
            rounds=len(self._disputes),
            evidence_bytes=self._size,
        )

    def _from_paths(self) -> list[Finding]:
        """Each round's set holds an attacker; keep the smallest that do not overlap."""
        findings: list[Finding] = []
        for paths in sorted(self._paths, key=lambda each: (len(each.suspects), not each.proven)):
            if any(set(paths.suspects) & set(finding.suspects) for finding in findings):
                continue
            edges = ", ".join(f"{u}->{v}" for u, v in sorted(paths.one_edge)[:12]) or "none"
            reason = (
                "on paths to the receivers' bad links and not to their clean ones "
                f"(edges that would explain it alone: {edges})"
            )
            links = [Proof(b.sender, b.receiver, b.sent[b.high], "polluted") for b in paths.bad]
            findings.append(Finding(paths.suspects, paths.proven, reason, links))
        return sorted(findings, key=lambda finding: finding.suspects)


def check_method(method: str, information: int) -> None:
    if method not in METHODS:
        raise InputError(f"unknown method {method!r}; choose from {', '.join(METHODS)}")
    if method == "subset" and information != 1:
        raise InputError("the subset method needs whole subspaces: set defence.information = 1")
