"""The questions that the controller puts for Tree and Gen, with no sockets in sight.

It first asks every node when it was in steady state and when its links delivered, then picks a
slot, and asks again about the links that are still open. Tree names the parent of each node that
has one feeding link. Its other links, such as those back from its children, carry nothing that one
view of the node would show, so they go on to Gen with whatever else is open.
"""

from collections.abc import Generator, Iterable, Mapping

from controller.inference.answers import Answer, Inference, conclude, describe
from controller.inference.gen import LinkView, gen
from controller.inference.odds import Odds, Shortlist
from controller.inference.schedule import TRIES, Chances, busiest_slot
from controller.inference.snapshot import Snapshot
from controller.inference.tree import tree
from subspan.coding import Subspace, get_field
from subspan.errors import InputError
from subspan.history import View, ViewQuery

MOST_ROUNDS = 32  # of each algorithm
Port = tuple[str, int]
Questions = dict[str, ViewQuery]
Replies = Mapping[str, View | None]


def ask_views(
    method: str,
    field: int,
    packets: int,
    source: str,
    nodes: Iterable[str],
    max_error: float = 1e-3,
    rounds: int = MOST_ROUNDS,
) -> Generator[Questions, Replies, Inference]:
    """Yields a query for each of some nodes, and is sent their views: None where there is none.

    With `rounds=1` it asks at one slot and never again, as the paper does.
    """
    if method not in ("tree", "gen"):
        raise InputError(f"only 'tree' and 'gen' ask for views, not {method!r}")
    names = sorted(set(nodes))
    replies = yield dict.fromkeys(names, ViewQuery())
    inquiry = _Inquiry(field, packets, source, {name: replies.get(name) for name in names})
    algorithms = ("tree", "gen") if method == "tree" else ("gen",)
    odds = Odds(field, len({*names, source}), max_error / (TRIES * len(algorithms)))
    slots = []
    for algorithm in algorithms:
        chances = inquiry.open_links(algorithm)
        for _ in range(rounds):
            if (delivery := busiest_slot(chances.values())) is None:
                break
            ports = [port for port, each in chances.items() if delivery in each]
            slots.append(delivery if algorithm == "tree" else delivery - 1)
            questions = inquiry.questions(algorithm, slots[-1], ports)
            replies = yield questions
            inquiry.hear(algorithm, questions, replies, ports, odds)
            for port in ports:
                chances[port].failed_at(delivery)
            chances = {port: each for port, each in chances.items() if not inquiry.settled(port)}
    return Inference(method, [inquiry.answers[port] for port in sorted(inquiry.answers)], slots)


class _Inquiry:
    def __init__(self, field: int, n: int, source: str, outlines: Replies) -> None:
        self._field, self._n, self._source = get_field(field), n, source
        self._outlines = {name: each for name, each in outlines.items() if each is not None}
        self._silent = sorted(outlines.keys() - self._outlines.keys() - {source})
        self._summaries = {
            (name, each.port): each
            for name, outline in self._outlines.items()
            for each in outline.summaries
        }
        self.answers: dict[Port, Answer] = {
            port: describe(*port, each.packets, each.active)
            for port, each in self._summaries.items()
        }
        self._risk = dict.fromkeys(self.answers, 0.0)

    def settled(self, port: Port) -> bool:
        return self.answers[port].sure

    def open_links(self, algorithm: str) -> dict[Port, Chances]:
        chances = {}
        for (name, port), summary in self._summaries.items():
            outline = self._outlines[name]
            feeding = [each.port for each in outline.summaries if each.feeds]
            suits = algorithm == "gen" or (feeding == [port] and name != self._source)
            if suits and not self.settled((name, port)):
                steady_until = outline.window[1] if outline.window else 0
                chances[name, port] = Chances(summary.active, steady_until)
        return chances

    def questions(self, algorithm: str, slot: int, ports: list[Port]) -> Questions:
        """Nodes that were empty or full at the slot are known without asking."""
        asked: dict[str, list[int]] = {
            name: []
            for name, outline in self._outlines.items()
            if not self._was_full(name, algorithm, slot)
            and any(first <= slot for each in outline.summaries for first, _ in each.active[:1])
        }
        for name, port in ports:
            asked.setdefault(name, []).extend([port] if algorithm == "gen" else [])
        return {name: ViewQuery(slot, tuple(asked[name])) for name in sorted(asked)}

    def hear(
        self, algorithm: str, questions: Questions, replies: Replies, ports: list[Port], odds: Odds
    ) -> None:
        slot = next(iter(questions.values())).slot
        full = [self._source]
        full += (n for n in self._outlines if n != full[0] and self._was_full(n, algorithm, slot))
        views, spaces, silent = {}, {}, list(self._silent)
        for name in questions:
            view = replies.get(name)
            space = self._decode(view.subspace) if view and view.slot == slot else None
            if view is not None and space is not None:
                views[name] = view
            if name != self._source and not self._was_full(name, algorithm, slot):
                if space is None:
                    silent.append(name)
                else:
                    spaces[name] = space
        snapshot = Snapshot(self._field, self._n, spaces, full, odds)
        if algorithm == "tree":
            ports = [port for port in ports if port[0] in spaces and _suits_tree(views[port[0]])]
            found = tree(snapshot, views, [name for name, _ in ports])
        else:
            carried = self._carried(views, set(ports))
            ports, found = list(carried), gen(snapshot, list(carried.values()))
        first_delivery = slot == (algorithm == "tree")  # only the source had anything to send
        for port, senders in zip(ports, found, strict=True):
            self._record(port, senders, algorithm, [] if first_delivery else silent)

    def _was_full(self, name: str, algorithm: str, slot: int) -> bool:
        """Whether the node held everything when the packets in question were drawn."""
        complete = self._outlines[name].complete
        return name == self._source or (
            complete is not None and complete <= slot - (algorithm == "tree")
        )

    def _decode(self, data: bytes) -> Subspace | None:
        try:
            return Subspace.from_bytes(self._field, self._n, data, max_dim=self._n)
        except InputError:
            return None

    def _carried(self, views: Mapping[str, View], asked: set[Port]) -> dict[Port, LinkView]:
        carried = {}
        for name, view in views.items():
            for each in view.ports:
                wanted = each.delivered and (name, each.port) in asked
                space = self._decode(each.subspace) if wanted else None
                if space is not None and space.dim:
                    carried[name, each.port] = LinkView(name, space, min(each.delivered, space.dim))
        return carried

    def _record(self, port: Port, senders: Shortlist, algorithm: str, silent: list[str]) -> None:
        """Keep the narrowest of a link's tries. Each try was one more chance to err."""
        if not senders.size:
            return
        self._risk[port] += senders.error_bound
        senders = senders._replace(error_bound=self._risk[port])
        widened = senders.with_others(name for name in silent if name != port[0])
        old = self.answers[port]
        if not old.candidates or widened.size <= len(old.candidates) + old.more:
            doubt = widened.size > senders.size
            self.answers[port] = conclude(old, widened, algorithm, "missing" if doubt else "")


def _suits_tree(view: View) -> bool:
    return view.steady and view.fresh > 0
