"""YAML as dicts, lists and text, built from PyYAML's events.

Its loaders would turn a node called `no` or `010` into something else, and cannot be stopped when
the nesting is deep or a few aliases stand for billions of values.
"""

from collections.abc import Iterator
from typing import Any

import yaml  # type: ignore[import-untyped, unused-ignore]

from subspan.network.draft import Draft

MAX_VALUES = 5_000_000  # with each alias counted as all that it stands for

_PARSER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)


def parse_yaml(text: str, draft: Draft) -> Any:
    try:
        return _Builder(yaml.parse(text, _PARSER), draft).document()
    except yaml.YAMLError as error:
        mark, problem = getattr(error, "problem_mark", None), getattr(error, "problem", None)
        reason = problem or str(error).partition("\n")[0]
        raise draft.error(mark and mark.line + 1, f"not valid YAML: {reason}") from None


def section(data: Any, *keys: str) -> Any:
    """What stands under these keys, or None."""
    for key in keys:
        data = data.get(key) if isinstance(data, dict) else None
    return data


class _Builder:
    def __init__(self, events: Iterator[Any], draft: Draft) -> None:
        self._events = events
        self._draft = draft
        self._anchors: dict[str, tuple[Any, int]] = {}  # each value, and how many it holds
        self._count = 0

    def document(self) -> Any:
        found = None
        for event in self._events:
            if isinstance(event, yaml.NodeEvent) and (value := self._value(event, 0)) is not None:
                if found is not None:
                    raise self._draft.error(_line(event), "a second YAML document; keep one")
                found = value
        return found

    def _value(self, event: Any, depth: int) -> Any:
        self._draft.check_nesting(depth, _line(event))
        before, value = self._count, None
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self._anchors:
                raise self._draft.error(_line(event), f"the YAML alias *{event.anchor} is unknown")
            value, size = self._anchors[event.anchor]
            self._add(size, event)
            return value
        self._add(1, event)
        if isinstance(event, yaml.SequenceStartEvent):
            value = list(self._items(depth))
        elif isinstance(event, yaml.MappingStartEvent):
            value = self._mapping(list(self._items(depth)), _line(event))
        elif event.style or event.value not in ("", "~", "null"):
            value = event.value
        if event.anchor:
            self._anchors[event.anchor] = value, self._count - before
        return value

    def _items(self, depth: int) -> Iterator[Any]:
        while not isinstance(event := next(self._events), yaml.CollectionEndEvent):
            yield self._value(event, depth + 1)

    def _mapping(self, items: list[Any], line: int) -> dict[str, Any]:
        own: dict[str, Any] = {}
        merged: dict[str, Any] = {}
        for key, value in zip(items[::2], items[1::2], strict=True):
            if key == "<<":
                for other in value if isinstance(value, list) else [value]:
                    merged = (other if isinstance(other, dict) else {}) | merged
            elif not isinstance(key, str):
                raise self._draft.error(line, "a YAML key is not text; is the file a template?")
            elif key in own:
                raise self._draft.error(line, f"the YAML key {key[:40]!r} stands twice")
            else:
                own[key] = value
        return merged | own

    def _add(self, values: int, event: Any) -> None:
        self._count += values
        if self._count > MAX_VALUES:
            problem = f"over the limit of {MAX_VALUES:,} YAML values, with aliases written out"
            raise self._draft.error(_line(event), problem)


def _line(event: Any) -> int:
    return int(event.start_mark.line) + 1
