"""Writes docs/scenarios.md from the settings' own declarations: python docs/make_scenarios.py"""

import json
import typing
from pathlib import Path

import msgspec

from subspan.scenario.schema import Scenario

INTRODUCTION = """\
# Scenarios

<!-- Written by docs/make_scenarios.py. Change the settings' descriptions, not this file. -->

This page lists every key of a scenario, the TOML file that describes a run. Every key of a
`[table]` has a default, and an unknown key is an error.
Paths are relative to the file. Nodes are named by id, or by label where that is unique.

`--set table.key=value` changes one key and needs no quotes. Lists take commas. `attacker.node` is
the first attacker's, and `attacker.1.node` the second's. `subspan keys` prints this list, and
`subspan keys WORD` a part of it.

```sh
subspan run examples/demo.toml --set content.packets=32 --set attacker.report=blame
```

Decimal commas, a title on the first line, and any usual encoding or line end are accepted.
"""


def description(field: msgspec.structs.FieldInfo) -> str:
    notes = [meta.description for meta in field.type.__metadata__ if meta.description]
    return notes[-1]


def default(field: msgspec.structs.FieldInfo) -> str:
    if field.required:
        return "required"
    value = field.default_factory() if field.default is msgspec.NODEFAULT else field.default
    return "" if value is None else f"`{json.dumps(value)}`"


def choices(field: msgspec.structs.FieldInfo) -> str:
    kind = typing.get_args(field.type)[0]
    if typing.get_origin(kind) is not typing.Literal:
        return ""
    return f" One of {', '.join(f'`{value}`' for value in typing.get_args(kind))}."


def table(fields: list[msgspec.structs.FieldInfo]) -> str:
    rows = [f"| `{f.name}` | {default(f)} | {description(f)}{choices(f)} |" for f in fields]
    return "\n".join(["| Key | Default | Meaning |", "| --- | --- | --- |", *rows, ""])


def sections(owner: type, prefix: str = "") -> list[str]:
    fields = msgspec.structs.fields(owner)
    plain = [field for field in fields if hasattr(field.type, "__metadata__")]
    parts = [table(plain)]
    for field in fields:
        if field not in plain:
            kind, name = (*typing.get_args(field.type), field.type)[0], prefix + field.name
            brackets = f"[[{name}]]" if typing.get_origin(field.type) is list else f"[{name}]"
            parts += [f"## `{brackets}`\n\n{kind.__doc__}\n", *sections(kind, f"{name}.")]
    return parts


def reference() -> str:
    return "\n".join([INTRODUCTION, *sections(Scenario)])


if __name__ == "__main__":
    Path(__file__).with_name("scenarios.md").write_text(reference())
