"""GraphML. Nested graphs are flattened, and entities are refused rather than expanded."""

from dataclasses import dataclass, field
from xml.parsers import expat

from subspan.network.draft import Draft

_OTHER_ROOTS = {
    "gexf": "GEXF; export it from Gephi as GraphML",
    "network": "SNDlib's XML; try sndlib:NAME",
    "html": "a web page; download the raw file",
}


@dataclass
class _Element:
    tag: str
    attributes: dict[str, str]
    line: int
    data: dict[str, str] = field(default_factory=dict)
    text: list[str] = field(default_factory=list)


def read_graphml(text: str, draft: Draft) -> None:
    body = text.lstrip()
    _Reader(draft, lines_skipped=text.count("\n", 0, len(text) - len(body))).read(body)


class _Reader:
    def __init__(self, draft: Draft, lines_skipped: int) -> None:
        self._draft = draft
        self._lines_skipped = lines_skipped
        self._parser = expat.ParserCreate("utf-8")  # whatever it declares, it is decoded by now
        self._open: list[_Element] = []
        self._keys: dict[str, str] = {}
        self._defaults: dict[str, dict[str, str]] = {"node": {}, "edge": {}}
        self._directed: list[bool] = []
        self._graphs = 0

    def read(self, text: str) -> None:
        parser = self._parser
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.CharacterDataHandler, parser.EntityDeclHandler = self._text, self._refuse_entity
        try:
            parser.Parse(text.encode(), True)
        except expat.ExpatError as error:
            line = error.lineno + self._lines_skipped
            raise self._draft.error(
                line, f"not valid XML: {expat.ErrorString(error.code)}"
            ) from None

    @property
    def _line(self) -> int:
        return self._parser.CurrentLineNumber + self._lines_skipped

    def _refuse_entity(self, *_: object) -> None:
        raise self._draft.error(self._line, "it declares an XML entity, which is never expanded")

    def _text(self, text: str) -> None:
        if self._open and self._open[-1].tag in ("data", "default", "NodeLabel"):
            self._open[-1].text.append(text)

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        draft, element = self._draft, _Element(name.rpartition(":")[2], attributes, self._line)
        draft.check_nesting(len(self._open), element.line)
        if not self._open and element.tag != "graphml":
            seems = _OTHER_ROOTS.get(element.tag, f"XML with the root <{element.tag}>, not GraphML")
            raise draft.error(element.line, f"this seems to be {seems}")
        if any(outer.tag == "data" for outer in self._open) and element.tag != "NodeLabel":
            element.tag = ""  # an editor's own markup
        if element.tag == "hyperedge":
            raise draft.error(element.line, "a hyperedge is not a link between two nodes")
        if element.tag == "graph":
            self._graphs += len(self._open) == 1
            if self._graphs > 1:
                raise draft.error(element.line, "a second graph; keep one in the file")
            default = attributes.get("edgedefault", "").strip().lower()
            inherited = self._directed[-1] if self._directed else draft.directed
            self._directed.append(default == "directed" if default else inherited)
        elif element.tag == "node":
            draft.node(self._need(element, "id"), element.line)  # a group comes before its members
        elif element.tag == "key":
            key = self._need(element, "id")
            self._keys[key] = attributes.get("attr.name", key)
        self._open.append(element)

    def _end(self, _: str) -> None:
        draft, element = self._draft, self._open.pop()
        text = "".join(element.text).strip()
        if element.tag == "graph":
            self._directed.pop()
        elif element.tag == "data" and text:
            key = element.attributes.get("key", "")
            self._open[-1].data[self._keys.get(key, key)] = text
        elif element.tag == "NodeLabel":
            for owner in [outer for outer in self._open if outer.tag == "node"][-1:]:
                owner.data.setdefault("label", text)
        elif element.tag == "default" and (declared := self._open[-1]).tag == "key":
            for kind, defaults in self._defaults.items():
                if declared.attributes.get("for", "all") in (kind, "all"):
                    defaults[self._keys[self._need(declared, "id")]] = text
        elif element.tag == "node":
            data = self._defaults["node"] | element.data
            draft.declare(self._need(element, "id"), data, element.line)
        elif element.tag == "edge":
            own = element.attributes.get("directed", "").strip().lower()
            directed = own in ("true", "1") if own else self._directed[-1:] == [True]
            ends = self._need(element, "source"), self._need(element, "target")
            draft.edge_with(*ends, directed, self._defaults["edge"] | element.data, element.line)

    def _need(self, element: _Element, attribute: str) -> str:
        if attribute not in element.attributes:
            raise self._draft.error(element.line, f"<{element.tag}> has no {attribute}")
        return element.attributes[attribute].strip()
