"""Collects one round of evidence: Information 1 or 2 from each peer."""

import math

import numpy as np
from msgspec.structs import replace

from controller.attack.errors import RoundErrors
from controller.attack.evidence import Round
from controller.attack.subset import input_errors
from controller.swarm import Swarm
from subspan.coding import Symbols
from subspan.protocol import endpoints, limits
from subspan.protocol.evidence import EvidenceQuery, Report, repeats, sketch
from subspan.protocol.messages import Empty
from subspan.protocol.refusal import Failure
from subspan.protocol.service import Conversation
from subspan.protocol.settings import Defence

_FIRST_SYMBOLS = 16
_MOST_BISECTIONS = 16


class Collection:
    def __init__(
        self, swarm: Swarm, defence: Defence, names: list[str], slot: int, source_rows: Symbols
    ) -> None:
        self._swarm = swarm
        self._defence = defence
        self._names = names
        self._slot = slot
        self._source_rows = source_rows

    def run(self, generation: int, rng: np.random.Generator) -> Conversation[Round]:
        swarm, information = self._swarm, self._defence.information
        before = swarm.reported.total()
        symbols = max(_FIRST_SYMBOLS, math.ceil(64 / math.log2(swarm.field.order)))
        while True:
            query = EvidenceQuery(generation, information, int(rng.integers(limits.SLOT)), symbols)
            round_ = yield from self._ask(query)
            symbols *= 2
            if information == 2 or symbols > limits.SKETCH_SYMBOLS or not self._crowded(round_):
                break
        if information == 2:
            yield from self._find_first_bad_packets(query, round_)
        return replace(round_, size=swarm.reported.total() - before)

    def _ask(self, query: EvidenceQuery) -> Conversation[Round]:
        swarm, manifest = self._swarm, self._swarm.manifest
        answers = yield from swarm.ask_all(endpoints.EVIDENCE, self._names, query)
        # Only a peer that answers a ping and still will not report is silent rather than down.
        failed = [name for name, answer in answers.items() if isinstance(answer, Failure)]
        pings = yield from swarm.ask_all(endpoints.PING, failed, Empty())
        alive = [name for name in failed if not isinstance(pings[name], Failure)]
        answers |= yield from swarm.ask_all(endpoints.EVIDENCE, alive, query)
        failures = {name: each for name in alive if isinstance(each := answers[name], Failure)}
        source = sketch(swarm.field, manifest.packets, self._source_rows, query.seed, query.symbols)
        return Round(
            self._slot,
            query.generation,
            source.shape[1],
            source.tobytes(),
            swarm.directory.links,
            reports={name: each for name, each in answers.items() if isinstance(each, Report)},
            silent=[name for name, failure in failures.items() if failure.kind != "garbled"],
            garbled=[name for name, failure in failures.items() if failure.kind == "garbled"],
            size=0,
            seed=query.seed,
            publisher=swarm.source_of(query.generation) if manifest.messages else "",
        )

    def _round_errors(self, round_: Round) -> RoundErrors:
        swarm = self._swarm
        return RoundErrors(
            swarm.field, round_, swarm.source_of(round_.generation), self._defence.information
        )

    def _crowded(self, round_: Round) -> bool:
        """Whether errors fill the map's room at most polluted nodes, so that shadows may merge."""
        manifest, round_errors = self._swarm.manifest, self._round_errors(round_)
        if round_.width == manifest.width:
            return False
        room = round_.width - manifest.packets - repeats(manifest.field)
        ranks = [
            input_errors(round_errors, node, round_.width)[0].dim
            for node in round_errors.nodes.values()
            if node.held_pollution()
        ]
        return 2 * sum(rank > room for rank in ranks) > len(ranks)

    def _find_first_bad_packets(self, query: EvidenceQuery, round_: Round) -> Conversation[None]:
        """Bisect each polluted link's history, with random vectors of its earlier subspaces."""
        for _ in range(_MOST_BISECTIONS):
            middles: dict[str, dict[str, int]] = {}
            for link in self._round_errors(round_).links:
                if link.low < link.high:
                    middle = (link.low + link.high) // 2
                    middles.setdefault(link.receiver, {})[link.sender] = middle
            questions = {name: replace(query, upto=upto) for name, upto in middles.items()}
            answers = yield from self._swarm.ask(endpoints.EVIDENCE, questions)
            learnt = False
            for name, answer in answers.items():
                if isinstance(answer, Report) and answer.links:
                    round_.reports[name] = _merged(round_.reports[name], answer)
                    learnt = True
            if not learnt:
                return


def _merged(report: Report, more: Report) -> Report:
    extra = {link.sender: link for link in more.links}
    links = [
        replace(link, indices=link.indices + new.indices, rows=link.rows + new.rows)
        if (new := extra.get(link.sender))
        else link
        for link in report.links
    ]
    return replace(report, links=links)
