"""The links inferred from a log, against a graph that is known to be the true one."""

import re
from collections import Counter
from itertools import islice
from pathlib import Path
from statistics import median
from typing import NamedTuple

import msgspec

from controller.inference import Answer, Inference
from controller.inference.reading.records import whole
from subspan.errors import InputError
from subspan.network import load_topology
from subspan.network.draft import Draft
from subspan.network.readers import read_graph
from subspan.network.readers.cells import by_separator, by_spaces
from subspan.text import read_lines

_SYNONYMS = {"sender": "source", "from": "source", "receiver": "target", "to": "target"}
_SECONDS = {"": 1.0, "s": 1.0, "ms": 1e-3, "us": 1e-6, "µs": 1e-6}
_TOP_LINES = 10  # titles above the column names
_CLOSE = 0.003  # seconds


class TrueLink(NamedTuple):
    sender: str
    receiver: str
    port: int | str | None = None
    latency: float | None = None


class Score(msgspec.Struct, frozen=True):
    """`links` counts every true link, also those that the log never shows.

    `grades` follow the answers. The latency figures are of the links named rightly that have both
    a true and an inferred latency.
    """

    links: int
    right: int
    ambiguous: int
    wrong: int
    grades: list[str]
    latencies: int
    latencies_within_3_ms: int
    median_latency_error: float | None

    def in_words(self) -> str:
        words = (
            f"Against the truth: {self.right} of {self.links} links right, {self.wrong} wrong, "
            f"{self.ambiguous} unresolved."
        )
        if self.latencies:
            words += f" {self.latencies_within_3_ms} of {self.latencies} latencies within 3 ms."
        return words


def read_true_links(graph: str | Path) -> list[TrueLink]:
    """Any graph that a run takes. A table may also have the columns `port` and `latency`."""
    if not Path(graph).exists():
        return [TrueLink(*link) for link in load_topology(graph).links]
    if (links := _read_table(Path(graph))) is not None:
        return links
    draft = Draft(str(graph), directed=True, rate_from=None)
    read_graph(Path(graph), draft)
    draft.finish()
    return [TrueLink(*link) for link in draft.links]


def score(inference: Inference, links: list[TrueLink]) -> Score:
    answers = inference.answers
    if answers and not {each.node for each in answers} & {link.receiver for link in links}:
        raise InputError(f"the true graph has none of the log's nodes, such as {answers[0].node!r}")
    if {link.port for link in links}.isdisjoint(each.port for each in answers):
        links = [link._replace(port=None) for link in links]  # the log calls its ports otherwise
    into: dict[tuple[str, int | str | None], dict[str, TrueLink]] = {}
    for link in (links := _both_ways_if_needed(links, answers)):
        into.setdefault((link.receiver, link.port), {})[link.sender] = link
    grades, errors, right = [], [], set()
    for each in answers:
        senders = into.get((each.node, each.port)) or into.get((each.node, None), {})
        fitting = [senders[name] for name in each.candidates if name in senders]
        if each.sure and fitting:
            grades.append("right")
            right.add(fitting[0])
            if each.latency is not None and fitting[0].latency is not None:
                errors.append(abs(each.latency - fitting[0].latency))
        else:
            grades.append("ambiguous" if fitting or each.more or not each.candidates else "wrong")
    wrong = grades.count("wrong")
    return Score(
        len(links),
        len(right),
        max(0, len(links) - len(right) - wrong),
        wrong,
        grades,
        len(errors),
        sum(error <= _CLOSE for error in errors),
        median(errors) if errors else None,
    )


def _both_ways_if_needed(links: list[TrueLink], answers: list[Answer]) -> list[TrueLink]:
    """A list that gives each pair once is two-way if nodes have more ports than it allows."""
    pairs = {link[:2] for link in links}
    if any(link.port is not None or (link.receiver, link.sender) in pairs for link in links):
        return links
    if Counter(each.node for each in answers) <= Counter(link.receiver for link in links):
        return links
    return links + [TrueLink(link.receiver, link.sender, None, link.latency) for link in links]


def _read_table(path: Path) -> list[TrueLink] | None:
    lines = ((number, line) for number, line in read_lines(path) if line.strip(" \t,;"))
    splitters = (*map(by_separator, "\t;|,"), by_spaces)
    for split, top in ((each, line) for _, line in islice(lines, _TOP_LINES) for each in splitters):
        keys = [_SYNONYMS.get(name, name) for name in split(top.lower())]
        if {"source", "target"} <= {*keys} and {"port", "latency"} & {*keys}:
            break
    else:
        return None
    links = []
    for number, line in lines:
        row = {key: cell for key, cell in zip(keys, split(line), strict=False) if cell}
        try:
            port = whole(row["port"]) if "port" in row else None
            links.append(TrueLink(row["source"], row["target"], port, _seconds(row.get("latency"))))
        except (KeyError, ValueError):
            raise InputError(
                f"{path}, line {number}: a link has two nodes and a latency "
                f"such as 0.02 or 20 ms, and this is {line[:60]!r}"
            ) from None
    return list(dict.fromkeys(links))


def _seconds(cell: str | None) -> float | None:
    if not cell or cell.lower() in ("nan", "n/a", "na"):
        return None
    number = re.sub(r"\s*[mµu]?s$", "", cell)
    return float(number.replace(",", ".")) * _SECONDS[cell[len(number) :].strip()]
