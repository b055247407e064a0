"""Graphviz's DOT language. A port is part of its node; an edge to a subgraph goes to all of it."""

import re
from collections import ChainMap
from collections.abc import Collection, Hashable, Iterator
from dataclasses import dataclass, field
from itertools import pairwise, product
from typing import NamedTuple

from subspan.errors import InputError
from subspan.network.draft import Draft

_TOKEN = re.compile(
    r"(?P<skip>\s+|//.*|#.*|/\*[\s\S]*?\*/)"
    r'|"(?P<quoted>(?:[^"\\]|\\[\s\S])*+)"'
    r"|(?P<mark>--|->|[{}\[\];,=:+<])"
    r"|(?P<word>-?[\w.\x80-\U0010ffff]+)"
)
_KEYWORDS = ("strict", "graph", "digraph", "subgraph", "node", "edge")


class _Token(NamedTuple):
    kind: str  # a mark or keyword itself, "name", or "end"
    text: str
    line: int


def read_dot(text: str, draft: Draft) -> None:
    _Parser(text, draft).graph()


def _tokens(text: str, draft: Draft) -> Iterator[_Token]:
    start, line = 0, 1
    while start < len(text):
        match = _TOKEN.match(text, start)
        if match is None:
            raise draft.error(line, f"not valid DOT at {text[start : start + 20]!r}")
        end, word = match.end(), match["word"]
        if match["quoted"] is not None:
            yield _Token("name", match["quoted"].replace("\\\n", "").replace('\\"', '"'), line)
        elif match["mark"] == "<":
            end = _end_of_html(text, start) or len(text)
            yield _Token("name", text[start + 1 : end - 1], line)
        elif match["mark"]:
            yield _Token(match["mark"], match["mark"], line)
        elif word:
            yield _Token(word.lower() if word.lower() in _KEYWORDS else "name", word, line)
        start, line = end, line + text.count("\n", start, end)
    while True:
        yield _Token("end", "the end of the file", line)


def _end_of_html(text: str, start: int) -> int | None:
    depth = 0
    for bracket in re.compile("[<>]").finditer(text, start):
        depth += 1 if bracket[0] == "<" else -1
        if not depth:
            return bracket.end()
    return None


@dataclass
class _Graph:
    """The graph or a subgraph. One that is reopened has kept its members and its defaults."""

    edge_defaults: ChainMap[str, str]
    node_defaults: ChainMap[str, str]
    members: dict[str, None] = field(default_factory=dict)
    subgraphs: dict[str, "_Graph"] = field(default_factory=dict)

    def child(self, name: str | None) -> "_Graph":
        fresh = _Graph(self.edge_defaults.new_child(), self.node_defaults.new_child())
        return fresh if name is None else self.subgraphs.setdefault(name, fresh)


class _Edge(NamedTuple):
    tail: str
    head: str
    attributes: dict[str, str]
    line: int


class _Parser:
    def __init__(self, text: str, draft: Draft) -> None:
        self._draft = draft
        self._tokens = _tokens(text, draft)
        self._next = next(self._tokens)
        self._arrow = "--"
        self._strict = False
        self._edges: dict[Hashable, _Edge] = {}  # a later statement may change one
        self._ages: dict[str, int] = {}  # of the nodes, by their first mention
        self._mentions = 0

    def graph(self) -> None:
        self._strict = self._take("strict") is not None
        if self._take("digraph"):
            self._arrow = "->"
        else:
            self._need("graph")
        self._take("name")
        self._block(_Graph(ChainMap(), ChainMap()), depth=0)
        self._take(";")
        if self._next.kind != "end":
            raise self._error("the end of the file, after one graph")
        for tail, head, attributes, line in self._edges.values():
            way = attributes.get("dir")
            if way not in ("forward", "back", "both", "none"):
                way = "forward" if self._arrow == "->" else "none"
            u, v = (head, tail) if way == "back" else (tail, head)
            self._draft.edge_with(u, v, way in ("forward", "back"), attributes, line)

    def _block(self, graph: _Graph, depth: int) -> None:
        """The statements between braces."""
        self._draft.check_nesting(depth, self._next.line)
        self._need("{")
        while not self._take("}"):
            if self._take("edge"):
                graph.edge_defaults.update(self._attributes())
            elif self._take("node"):
                graph.node_defaults.update(self._attributes())
            elif self._take("graph"):
                self._attributes()
            elif not self._take(";"):
                self._statement(graph, depth)

    def _statement(self, graph: _Graph, depth: int) -> None:
        line, is_node = self._next.line, self._next.kind == "name"
        ends = [self._end(graph, depth)]
        while self._next.kind in ("--", "->"):
            self._need(self._arrow)
            ends.append(self._end(graph, depth))
        attributes = self._attributes()
        if len(ends) == 1 and is_node:
            for name in ends[0]:
                shown = {key: value for key, value in attributes.items() if value != r"\N"}
                self._draft.describe(name, shown, line)
        fresh = {**graph.edge_defaults, **attributes} if len(ends) > 1 else {}
        for tails, heads in pairwise(ends):
            self._mentions += len(tails) * len(heads)
            self._draft.make_room(self._mentions, line)
            if self._strict and self._arrow == "--" and sum(tail in heads for tail in tails) > 1:
                tails = sorted(tails, key=self._ages.__getitem__)  # which way round comes first
            for tail, head in product(tails, heads):
                identity = self._identity(tail, head, attributes.get("key"))
                if known := self._edges.get(identity):
                    self._edges[identity] = known._replace(attributes=known.attributes | attributes)
                else:
                    self._edges[identity] = _Edge(tail, head, fresh, line)
        graph.members |= dict.fromkeys(name for end in ends for name in end)

    def _identity(self, tail: str, head: str, key: str | None) -> Hashable:
        """A strict graph has one edge for two nodes. Otherwise only a `key` names one again."""
        if key is None and not self._strict:
            return len(self._edges)
        ends = (tail, head) if self._arrow == "->" else frozenset((tail, head))
        return ends, None if self._strict else key

    def _end(self, graph: _Graph, depth: int) -> Collection[str]:
        """The nodes at one end of an edge. A graph's own `key = value` gives none."""
        if self._take("subgraph") or self._next.kind == "{":
            named = self._take("name")
            subgraph = graph.child(named.text if named else None)
            if self._next.kind == "{":
                self._block(subgraph, depth + 1)
            return subgraph.members
        names: list[str] = []
        while not names or self._take(","):
            line, name = self._next.line, self._name()
            if self._take("="):
                self._name()
                break
            if name not in self._draft.nodes and graph.node_defaults:
                self._draft.describe(name, {**graph.node_defaults, "label": ""}, line)
            names.append(self._draft.node(name, line))
            self._ages.setdefault(names[-1], len(self._ages))
            while self._take(":"):
                self._name()
        return names

    def _attributes(self) -> dict[str, str]:
        attributes = {}
        while self._take("["):
            while not self._take("]"):
                key = self._name()
                attributes[key] = self._name() if self._take("=") else "true"
                _ = self._take(",") or self._take(";")
        return attributes

    def _name(self) -> str:
        parts = [self._need("name").text]
        while self._take("+"):
            parts.append(self._need("name").text)
        return "".join(parts)

    def _take(self, kind: str) -> _Token | None:
        if self._next.kind != kind:
            return None
        token, self._next = self._next, next(self._tokens)
        return token

    def _need(self, kind: str) -> _Token:
        token = self._take(kind)
        if token is None:
            raise self._error("a name" if kind == "name" else repr(kind))
        return token

    def _error(self, wanted: str) -> InputError:
        found = self._next.text[:40]
        return self._draft.error(self._next.line, f"DOT expects {wanted} here, not {found!r}")
