"""Finds plug-ins, and has their names hold for as long as a run or a service needs them.

A plug-in that is one file travels as its text, so that workers, containers and other machines run
the very code that was hashed. One that is part of a package must be installed there.
"""

import contextlib
import hashlib
import importlib
import linecache
import os
import sys
import threading
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import cache
from importlib import metadata
from importlib.util import decode_source, find_spec
from pathlib import Path
from types import ModuleType
from typing import Any

from msgspec import Struct

from subspan.errors import InputError
from subspan.plugins import errors
from subspan.plugins.registry import Entry, collecting

ENTRY_POINTS = "subspan.plugins"


class Plugin(Struct, frozen=True):
    name: str
    sha256: str
    filename: str
    source: bytes | None  # None for a module of a package, which is imported by its name


PluginSource = str | os.PathLike[str] | ModuleType | Plugin
PluginSources = Iterable[PluginSource] | str | os.PathLike[str] | None


@dataclass
class _Loaded:
    entries: list[Entry]
    users: int = 0
    replaced: list[Any] = field(default_factory=list)


_loaded: dict[Plugin, _Loaded] = {}
_lock = threading.RLock()


def find_plugins(given: PluginSources) -> list[Plugin]:
    """Those given, and then those that installed packages offer."""
    listed = [given] if isinstance(given, str | os.PathLike) else given or ()
    found = map(find_plugin, [*listed, *_offered()])
    return list({plugin.sha256: plugin for plugin in found}.values())


def find_plugin(given: PluginSource) -> Plugin:
    if isinstance(given, Plugin):
        return given
    name = given.__name__ if isinstance(given, ModuleType) else os.fspath(given)
    if name.endswith(".py") or os.sep in name or not name.replace(".", "_").isidentifier():
        return _read(Path(name).stem, Path(name).expanduser(), whole=True)
    try:
        spec = find_spec(name)
    except (ImportError, ValueError):
        spec = None
    if spec is not None and spec.has_location and spec.origin:
        return _read(name, Path(spec.origin), whole=not spec.parent)
    if (beside := Path(f"{name}.py")).is_file():
        return _read(name, beside, whole=True)
    raise InputError(f"the plug-in {name!r} is neither a .py file nor an installed module")


@contextlib.contextmanager
def loaded(plugins: Iterable[Plugin]) -> Iterator[None]:
    with contextlib.ExitStack() as stack:
        stack.callback(errors.forget_failures)
        for plugin in plugins:
            _activate(plugin)
            stack.callback(_deactivate, plugin)
        yield


def offers(plugin: Plugin) -> set[str]:
    """The names that a loaded plug-in registers."""
    return {entry.name for entry in _loaded[plugin].entries}


@cache
def _offered() -> list[str]:
    return sorted(each.module for each in metadata.entry_points(group=ENTRY_POINTS))


def _read(name: str, path: Path, *, whole: bool) -> Plugin:
    try:
        source = path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot read the plug-in {path}: {error.strerror}") from None
    sha256 = hashlib.sha256(source).hexdigest()
    return Plugin(name, sha256, str(path.absolute()), source if whole else None)


def _activate(plugin: Plugin) -> None:
    with _lock:
        if plugin not in _loaded:
            _loaded[plugin] = _Loaded(_execute(plugin))
        state = _loaded[plugin]
        if not state.users:
            _refuse_clashes(plugin)
            state.replaced = [registry.get(name) for registry, name, _ in state.entries]
            for registry, name, extension in state.entries:
                registry[name] = extension
        state.users += 1


def _deactivate(plugin: Plugin) -> None:
    with _lock:
        state = _loaded[plugin]
        state.users -= 1
        if not state.users:
            for (registry, name, _), before in zip(state.entries, state.replaced, strict=True):
                registry.pop(name, None)
                registry.update({name: before} if before else {})


def _refuse_clashes(plugin: Plugin) -> None:
    own = {(id(registry), name) for registry, name, _ in _loaded[plugin].entries}
    for other, state in _loaded.items():
        for registry, name, _ in state.entries if state.users else ():
            if (id(registry), name) in own and other.sha256 != plugin.sha256:
                raise InputError(f"{plugin.filename} and {other.filename} both register {name!r}")


def _execute(plugin: Plugin) -> list[Entry]:
    entries: list[Entry] = []
    token = collecting.set(entries)
    try:
        if plugin.source is None:
            importlib.import_module(plugin.name)
        else:
            module = ModuleType(f"subspan_plugin_{plugin.sha256[:16]}")
            module.__file__, sys.modules[module.__name__] = plugin.filename, module
            lines = decode_source(plugin.source).splitlines(keepends=True)
            linecache.cache[plugin.filename] = len(plugin.source), None, lines, plugin.filename
            exec(compile(plugin.source, plugin.filename, "exec"), vars(module))
    except Exception as error:
        raise errors.located(error, plugin.filename) from error
    finally:
        collecting.reset(token)
    if not entries and plugin.source is not None:
        raise InputError(f'{plugin.filename} registers nothing: put @register("name") on a class')
    return entries
