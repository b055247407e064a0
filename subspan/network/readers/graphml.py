"""GraphML. Nested graphs are flattened."""

from subspan.network.draft import Draft
from subspan.network.readers.bounded_xml import Element, XmlReader


def read_graphml(text: str, draft: Draft) -> None:
    _Reader(draft).read(text)


class _Reader(XmlReader):
    root = "graphml"

    def __init__(self, draft: Draft) -> None:
        super().__init__(draft)
        self._keys: dict[str, str] = {}
        self._defaults: dict[str, dict[str, str]] = {"node": {}, "edge": {}}
        self._directed: list[bool] = []

    def start(self, element: Element) -> None:
        draft = self.draft
        if any(outer.tag == "data" for outer in self.open) and element.tag != "NodeLabel":
            element.tag = ""  # an editor's own markup
        if element.tag == "hyperedge":
            raise draft.error(element.line, "a hyperedge is not a link between two nodes")
        if element.tag == "graph":
            default = element.attributes.get("edgedefault", "").strip().lower()
            inherited = self._directed[-1] if self._directed else draft.directed
            self._directed.append(default == "directed" if default else inherited)
        elif element.tag == "node":
            draft.node(self.need(element, "id"), element.line)  # a group comes before its members
        elif element.tag == "key":
            key = self.need(element, "id")
            self._keys[key] = element.attributes.get("attr.name", key)

    def end(self, element: Element) -> None:
        draft, text = self.draft, element.text
        if element.tag == "graph":
            self._directed.pop()
        elif element.tag == "data" and text:
            key = element.attributes.get("key", "")
            self.open[-1].data[self._keys.get(key, key)] = text
        elif element.tag == "NodeLabel":
            for owner in [outer for outer in self.open if outer.tag == "node"][-1:]:
                owner.data.setdefault("label", text)
        elif element.tag == "default" and (declared := self.open[-1]).tag == "key":
            for kind, defaults in self._defaults.items():
                if declared.attributes.get("for", "all") in (kind, "all"):
                    defaults[self._keys[self.need(declared, "id")]] = text
        elif element.tag == "node":
            data = self._defaults["node"] | element.data
            draft.declare(self.need(element, "id"), data, element.line)
        elif element.tag == "edge":
            own = element.attributes.get("directed", "").strip().lower()
            directed = own in ("true", "1") if own else self._directed[-1:] == [True]
            ends = self.need(element, "source"), self.need(element, "target")
            draft.edge_with(*ends, directed, self._defaults["edge"] | element.data, element.line)
