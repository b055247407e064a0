"""The verdict on an attack. It follows from the stored evidence and nothing else."""

from collections import Counter

from msgspec import Struct

from controller.attack import finding as premises
from controller.attack.agreement import label_agreement
from controller.attack.blame import apportion
from controller.attack.errors import Dispute, RoundErrors
from controller.attack.evidence import Evidence, Round
from controller.attack.finding import BadLink, Finding
from controller.attack.proof import Verifier
from controller.attack.receivers import Candidates, from_receivers
from controller.attack.split import clean_too_long, split
from controller.attack.subset import subset
from subspan.coding import Subspace, get_field
from subspan.errors import InputError

METHODS = ("auto", "receivers", "split", "subset")

Edge = tuple[str, str]


class Verdict(Struct, frozen=True):
    suspects: list[list[str]] = []  # one set for each attacker found
    findings: list[Finding] = []
    undecided: list[str] = []  # neither cleared nor in a set of suspects
    silent: list[str] = []
    polluted: dict[str, int] = {}  # the slot in which each node first took in pollution
    rounds: int = 0
    evidence_bytes: int = 0
    damaged: list[Edge] = []  # links whose errors have the shape of noise
    authority: str = ""  # on signed links, the key that vouches for all the others


def locate(case: Evidence) -> Verdict:
    locator = Locator(case)
    for round_ in case.rounds:
        locator.hear(round_)
    return locator.verdict()


class Locator:
    """Takes the rounds one by one. Disputes add up, so later rounds narrow earlier doubts."""

    def __init__(self, case: Evidence) -> None:
        check_method(case.method, case.information)
        self._case = case
        self.by_proof = bool(case.authority) and case.method == "auto"
        self.proven: dict[str, Finding] = {}
        self.undecided: set[str] = set()
        self.sources: dict[int, bytes] = {}  # whole bases, of generations with a proof
        self.bad_ports: dict[tuple[str, int], int] = {}  # the first generation polluted on each
        self.spared: set[Edge] = set()  # to be left in place for one more round
        self._disputes: list[list[Dispute]] = []
        self._disputed: set[Edge] = set()
        self._damaged: set[Edge] = set()
        self._paths: list[Candidates] = []
        self._garbled: set[str] = set()
        self._silent: set[str] = set()
        self._polluted: dict[str, int] = {}
        self._rounds = 0
        self._size = 0

    @property
    def leads(self) -> int:
        """A count that grows whenever a round brings an attacker nearer to being named."""
        on_probation = len(self.undecided) if self.by_proof else 0
        return len(self._disputed) + len(self._garbled) + len(self.proven) + on_probation

    def round_errors(self, round_: Round) -> RoundErrors:
        case = self._case
        return RoundErrors(
            get_field(case.field),
            round_,
            round_.publisher or case.source,
            case.information,
            case.manifest,
        )

    def hear(self, round_: Round) -> dict[str, int]:
        """Take in a round, and return the slot in which each node polluted in it went bad."""
        round_errors = self.round_errors(round_)
        polluted = round_errors.polluted()
        if self.by_proof:
            self._hear_proofs(round_)
        else:
            self._hear_reports(round_errors, round_.publisher or self._case.source)
        self._silent.update(round_.silent)
        self._polluted = polluted | self._polluted
        self._rounds += 1
        self._size += round_.size
        for port in ((link.receiver, link.port) for link in round_errors.links if link.polluted):
            self.bad_ports[port] = min(
                round_.generation, self.bad_ports.get(port, round_.generation)
            )
        return polluted

    def verdict(self) -> Verdict:
        case = self._case
        trusted = {case.source, *case.receivers}
        findings = (
            [self.proven[name] for name in sorted(self.proven)]
            or apportion(self._disputes, self._garbled, trusted, case.collusion)
            or self._from_paths()
        )
        named = {name for finding in findings for name in finding.suspects}
        doubted = {  # ends of disputed links that no set of suspects has room for
            name
            for finding in findings
            if not finding.certain and case.method != "receivers"
            for link in finding.links
            for name in (link.sender, link.receiver)
        }
        return Verdict(
            suspects=[finding.suspects for finding in findings],
            findings=findings,
            undecided=sorted((self.undecided | doubted) - named - trusted),
            silent=sorted(self._silent),
            polluted=dict(sorted(self._polluted.items())),
            rounds=self._rounds,
            evidence_bytes=self._size,
            damaged=sorted(self._damaged),
            authority=case.authority.hex(),
        )

    def _hear_proofs(self, round_: Round) -> None:
        self.undecided.update(round_.probation)
        if round_.whole_source:
            self.sources[round_.generation] = round_.whole_source
        if round_.proofs:
            verifier = self._verifier(round_.generation)
            self.proven |= {proof.culprit: verifier.finding(proof) for proof in round_.proofs}

    def _verifier(self, generation: int) -> Verifier:
        if (manifest := self._case.manifest) is not None:
            field, width = get_field(manifest.field), manifest.width
            source = Subspace(
                field, width, field.from_wire(self.sources.get(generation, b""), width)
            )
            if manifest.decode(generation, source) is not None:
                return Verifier(manifest, self._case.authority, generation, source)
        raise InputError(f"what is given as generation {generation} does not have the file's hash")

    def _hear_reports(self, round_errors: RoundErrors, source: str) -> None:
        case = self._case
        if case.method == "receivers":
            disputes = []
        elif case.method == "subset":
            disputes = subset(round_errors)
        elif case.method == "split" or case.information == 2:
            disputes = split(round_errors)
            self.undecided.update(round_errors.polluted())
        else:
            disputes = [*subset(round_errors), *clean_too_long(round_errors)]
        # With everybody's reports at hand, paths add something only when the trail is broken.
        broken = not disputes and not any(node.guarded for node in round_errors.nodes.values())
        by_paths = case.method == "receivers" or (case.method == "auto" and broken)
        if by_paths and (paths := from_receivers(round_errors, source, case.receivers)):
            if case.method == "receivers":
                self._paths.append(paths)
            else:  # a trail breaks where a relay restarted or left, which paths assume away
                self.undecided.update(paths.suspects)
        self._damaged |= {each[:2] for each in disputes if each.kind == "damaged"}
        disputes = label_agreement(
            round_errors, [each for each in disputes if each.kind != "damaged"]
        )
        # Once check vectors are out, nobody can have relayed anything, and agreement convicts.
        unsure = [each for each in disputes if each.could_relay and each.kind == "polluted"]
        accusers = Counter(each.sender for each in unsure)
        self.spared = {each[:2] for each in unsure if accusers[each.sender] > 1} - self._disputed
        self._disputed |= {each[:2] for each in disputes}
        self._disputes.append(disputes)
        self._garbled |= round_errors.garbled

    def _from_paths(self) -> list[Finding]:
        """Each round's set holds an attacker; keep the smallest that do not overlap."""
        findings: list[Finding] = []
        assumes = [
            premises.TRUSTED_ARE_HONEST,
            premises.POLLUTION_HAS_SPREAD,
            premises.NO_RESTART,
            "no link damages a packet unnoticed",
        ]
        for paths in sorted(self._paths, key=lambda each: (len(each.suspects), not each.proven)):
            if any(set(paths.suspects) & set(finding.suspects) for finding in findings):
                continue
            edges = ", ".join(f"{u}->{v}" for u, v in sorted(paths.one_edge)[:12]) or "none"
            reason = (
                "on paths to the receivers' bad links and not to their clean ones "
                f"(edges that would explain it alone: {edges})"
            )
            links = [BadLink(b.sender, b.receiver, b.sent[b.high], "polluted") for b in paths.bad]
            findings.append(Finding(paths.suspects, paths.proven, reason, links, assumes))
        return sorted(findings, key=lambda finding: finding.suspects)


def check_method(method: str, information: int, *, signed: bool = False) -> None:
    if method not in METHODS:
        raise InputError(f"unknown method {method!r}; choose from {', '.join(METHODS)}")
    if method == "subset" and information != 1:
        raise InputError("the subset method needs whole subspaces: set defence.information = 1")
    if signed and method != "auto":
        raise InputError(
            f'signed links are judged by proof, not by {method}: set defence.method = "auto"'
        )
