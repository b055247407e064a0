"""`subspan keys`."""

import json
import re
import textwrap
import typing
from collections.abc import Iterator
from typing import Annotated, Any

import msgspec
import typer

from subspan.errors import InputError
from subspan.process.terminal import JsonFlag, print_json, print_lines, screen_width


def keys(word: str = "") -> list[dict[str, Any]]:
    """A scenario's keys with `word` in their name, or failing that in their meaning.

    >>> [(each["key"], each["default"]) for each in keys("content.scheme")]
    [('content.scheme', 'coded')]
    """
    from subspan.scenario.schema import Scenario

    every = list(_keys_of(Scenario, ""))
    for where in ("key", "meaning"):
        if found := [each for each in every if word.lower() in each[where].lower()]:
            return found
    raise InputError(f"no key has {word!r} in its name or meaning: `subspan keys` lists them all")


def command(
    word: Annotated[
        str, typer.Argument(metavar="[WORD]", help="Explain only the keys that have this word.")
    ] = "",
    as_json: JsonFlag = False,
) -> None:
    """List the keys that --set, --grid and a scenario take, with their defaults.

    \b
    Examples:
      subspan keys
      subspan keys network
    """
    found, width = keys(word), screen_width()
    if as_json:
        print_json({"format": 1, "keys": found})
        return
    for each in found:
        default = json.dumps(each["default"], ensure_ascii=False)
        choices = f" One of: {', '.join(each['choices'])}." * bool(each["choices"])
        meaning = textwrap.wrap(each["meaning"] + choices, width - 4)
        name = each["key"] + f" = {default}" * (each["default"] not in (None, ""))
        print_lines([name, *(f"    {line}" for line in meaning)])
    if any(each["key"].startswith(("attacker.", "fault.")) for each in found):
        print_lines(
            ["", "attacker.node is the first attacker's, and attacker.1.node the second's."]
        )


def _keys_of(table: Any, prefix: str) -> Iterator[dict[str, Any]]:
    for field in msgspec.structs.fields(table):
        kind, *notes = typing.get_args(field.type) or [field.type]
        if not hasattr(field.type, "__metadata__"):  # a table, or rows of them
            yield from _keys_of(kind, f"{prefix}{field.name}.")
            continue
        default = None if field.default is msgspec.NODEFAULT else field.default
        is_choice = typing.get_origin(kind) is typing.Literal
        meaning = [note.description for note in notes if note.description][-1]
        yield {
            "key": prefix + field.name,
            "default": field.default_factory() if callable(field.default_factory) else default,
            "choices": [str(choice) for choice in typing.get_args(kind)] if is_choice else [],
            "meaning": re.sub(
                r"\[([^\[\]]*)\]\(.*?\)", r"\1", meaning
            ),  # without the manual's links
        }
