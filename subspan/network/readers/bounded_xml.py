"""XML one element at a time, with line numbers. Entities are refused rather than expanded."""

from dataclasses import dataclass, field
from xml.parsers import expat

from subspan.network.draft import Draft

_OTHER_ROOTS = {
    "graphml": "GraphML",
    "gexf": "GEXF",
    "network": "SNDlib's XML; try sndlib:NAME",
    "html": "a web page; download the raw file",
    "Workbook": "an Excel workbook; save it as CSV",
    "document": "an office document or workbook; save it as CSV",
}
_WITH_TEXT = ("data", "default", "NodeLabel")


@dataclass
class Element:
    tag: str
    attributes: dict[str, str]
    line: int
    data: dict[str, str] = field(default_factory=dict)
    parts: list[str] = field(default_factory=list)

    @property
    def text(self) -> str:
        return "".join(self.parts).strip()


class XmlReader:
    """A subclass names its root, and hears of each element while `open` holds those around it."""

    root: str

    def __init__(self, draft: Draft) -> None:
        self.draft = draft
        self.open: list[Element] = []
        self._parser = expat.ParserCreate("utf-8")  # whatever it declares, it is decoded by now
        self._lines_skipped = self._graphs = 0

    def start(self, element: Element) -> None:
        raise NotImplementedError

    def end(self, element: Element) -> None:
        raise NotImplementedError

    def read(self, text: str) -> None:
        body, parser = text.lstrip(), self._parser
        self._lines_skipped = text.count("\n", 0, len(text) - len(body))
        parser.StartElementHandler = self._start
        parser.EndElementHandler = lambda _: self.end(self.open.pop())
        parser.CharacterDataHandler, parser.EntityDeclHandler = self._text, self._refuse_entity
        try:
            parser.Parse(body.encode(), True)
        except expat.ExpatError as error:
            problem = f"not valid XML: {expat.ErrorString(error.code)}"
            raise self.draft.error(error.lineno + self._lines_skipped, problem) from None

    def need(self, element: Element, attribute: str) -> str:
        if attribute not in element.attributes:
            raise self.draft.error(element.line, f"<{element.tag}> has no {attribute}")
        return element.attributes[attribute].strip()

    @property
    def _line(self) -> int:
        return self._parser.CurrentLineNumber + self._lines_skipped

    def _refuse_entity(self, *_: object) -> None:
        raise self.draft.error(self._line, "it declares an XML entity, which is never expanded")

    def _text(self, text: str) -> None:
        if self.open and self.open[-1].tag in _WITH_TEXT:
            self.open[-1].parts.append(text)

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        draft, element = self.draft, Element(name.rpartition(":")[2], attributes, self._line)
        draft.check_nesting(len(self.open), element.line)
        if not self.open and element.tag != self.root:
            other = f"XML with the root <{element.tag}>, not {_OTHER_ROOTS[self.root]}"
            raise draft.error(
                element.line, f"this seems to be {_OTHER_ROOTS.get(element.tag, other)}"
            )
        self._graphs += element.tag == "graph" and len(self.open) == 1
        if self._graphs > 1:
            raise draft.error(element.line, "a second graph; keep one in the file")
        self.start(element)
        self.open.append(element)
