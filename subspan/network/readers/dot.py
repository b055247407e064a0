"""Graphviz's DOT language. A port is part of its node; an edge to a subgraph goes to all of it."""

import re
from collections.abc import Iterator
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


class _Parser:
    def __init__(self, text: str, draft: Draft) -> None:
        self._draft = draft
        self._tokens = _tokens(text, draft)
        self._next = next(self._tokens)
        self._arrow = "--"
        self._subgraphs: dict[str, dict[str, None]] = {}

    def graph(self) -> None:
        self._take("strict")
        if self._take("digraph"):
            self._arrow = "->"
        else:
            self._need("graph")
        self._take("name")
        self._block({}, depth=0)
        self._take(";")
        if self._next.kind != "end":
            raise self._error("the end of the file, after one graph")

    def _block(self, edge_defaults: dict[str, str], depth: int) -> dict[str, None]:
        """The statements between braces; returns the nodes that they name."""
        self._draft.check_nesting(depth, self._next.line)
        self._need("{")
        members: dict[str, None] = {}
        while not self._take("}"):
            if self._take("edge"):
                edge_defaults = edge_defaults | self._attributes()
            elif self._take("node") or self._take("graph"):
                self._attributes()
            elif not self._take(";"):
                members |= dict.fromkeys(self._statement(edge_defaults, depth))
        return members

    def _statement(self, edge_defaults: dict[str, str], depth: int) -> list[str]:
        line, is_node = self._next.line, self._next.kind == "name"
        ends = [self._end(edge_defaults, depth)]
        while self._next.kind in ("--", "->"):
            self._need(self._arrow)
            ends.append(self._end(edge_defaults, depth))
        attributes = self._attributes()
        if len(ends) == 1 and is_node:
            for name in ends[0]:
                shown = {key: value for key, value in attributes.items() if value != r"\N"}
                self._draft.describe(name, shown, line)
        for tails, heads in pairwise(ends):
            self._draft.make_room(len(tails) * len(heads), line)
            for u, v in product(tails, heads):
                self._draft.edge_with(u, v, self._arrow == "->", edge_defaults | attributes, line)
        return [name for end in ends for name in end]

    def _end(self, edge_defaults: dict[str, str], depth: int) -> list[str]:
        """The nodes at one end of an edge. A graph's own `key = value` gives none."""
        if self._take("subgraph") or self._next.kind == "{":
            named = self._take("name")
            members = self._subgraphs.setdefault(named.text, {}) if named else {}
            if self._next.kind == "{":
                members |= self._block(edge_defaults, depth + 1)
            return list(members)
        names: list[str] = []
        while not names or self._take(","):
            line, name = self._next.line, self._name()
            if self._take("="):
                self._name()
                break
            names.append(self._draft.node(name, line))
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
