"""Gephi's GEXF. Nested nodes are flattened, and a graph that changes is taken with all it had."""

from subspan.network.draft import Draft
from subspan.network.readers.bounded_xml import Element, XmlReader

_DIRECTED = {"directed": True, "undirected": False, "mutual": False, "mixed": False}


def read_gexf(text: str, draft: Draft) -> None:
    _Reader(draft).read(text)


class _Reader(XmlReader):
    root = "gexf"

    def __init__(self, draft: Draft) -> None:
        super().__init__(draft)
        self._titles: dict[tuple[str, str], str] = {}  # by class and id
        self._defaults: dict[str, dict[str, str]] = {"node": {}, "edge": {}}
        self._class, self._title = "node", ""  # of the attribute that is being declared
        self._directed = False

    def start(self, element: Element) -> None:
        given = element.attributes
        if element.tag == "graph":
            self._directed = self._direction(element, "defaultedgetype")
            if given.get("mode") == "dynamic":
                self.draft.notices.append("the graph changes in time; all that it ever has is read")
        elif element.tag == "attributes":
            self._class = given.get("class", "node")
        elif element.tag == "attribute":
            key = self.need(element, "id")
            self._title = self._titles[self._class, key] = given.get("title", key)
        elif element.tag == "node":
            self.draft.node(self.need(element, "id"), element.line)
        elif element.tag == "attvalue":
            key = given.get("for", given.get("id", ""))  # version 1.0 says id
            for owner in [outer for outer in self.open if outer.tag in self._defaults][-1:]:
                owner.data[self._titles.get((owner.tag, key), key)] = self.need(element, "value")

    def end(self, element: Element) -> None:
        if element.tag == "default":
            self._defaults.get(self._class, {})[self._title] = element.text
        elif element.tag in self._defaults:
            own = {k: v for k, v in element.attributes.items() if k in ("label", "weight")}
            data = self._defaults[element.tag] | element.data | own
            if element.tag == "node":
                self.draft.declare(self.need(element, "id"), data, element.line)
            else:
                ends = self.need(element, "source"), self.need(element, "target")
                self.draft.edge_with(*ends, self._direction(element, "type"), data, element.line)

    def _direction(self, element: Element, attribute: str) -> bool:
        word = element.attributes.get(attribute, "").strip().lower()
        if word and word not in _DIRECTED:
            problem = f"the {attribute} {word[:40]!r} is not directed, undirected or mutual"
            raise self.draft.error(element.line, problem)
        return _DIRECTED.get(word, self._directed)
