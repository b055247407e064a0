"""The tables in which a scenario's names are looked up. Our own classes enter as a user's do."""

from collections.abc import Callable, Iterable, Mapping
from contextvars import ContextVar
from functools import lru_cache
from typing import Any, ClassVar, NamedTuple, TypeVar

import msgspec

from subspan.errors import InputError, suggestion
from subspan.plugins.errors import watch_methods
from subspan.protocol.settings import Settings
from subspan.scenario.reading import read_table

_OUR_PACKAGES = ("subspan", "peer", "registrar", "controller", "testbed")

Registry = dict[str, Any]

POLICIES: Registry = {"none": None}
REGISTRAR_POLICIES: Registry = {}
BEHAVIOURS: Registry = {}
LINK_FAULTS: Registry = {}
METHODS: Registry = {}
SCHEMES: Registry = {}
REGISTRIES = (POLICIES, REGISTRAR_POLICIES, BEHAVIOURS, LINK_FAULTS, METHODS, SCHEMES)


class Extension:
    """What can be registered. `Options` declares the settings that it has of its own."""

    registry: ClassVar[Registry]
    reserved: ClassVar[tuple[str, ...]] = ()  # names of this kind that are in no registry
    Options: ClassVar[type[Settings]] = Settings
    options: Any

    @classmethod
    def read_options(cls, given: Mapping[str, Any] | None, table: str = "") -> Any:
        """Keys that are another's are left out; `check_options` refuses those that are nobody's."""
        own = {key: given[key] for key in cls.Options.__struct_fields__ if given and key in given}
        return _read_options(cls.Options, msgspec.msgpack.encode(own), f"{table}.options")


class Entry(NamedTuple):
    registry: Registry
    name: str
    extension: type[Extension]


Registered = TypeVar("Registered", bound=type[Extension])

# While a plug-in is being loaded, its entries go here, to hold only for the runs that name it.
collecting: ContextVar[list[Entry] | None] = ContextVar("collecting", default=None)


def register(name: str) -> Callable[[Registered], Registered]:
    """Give a class the name by which scenarios ask for it. Its base class says what it is."""
    if not isinstance(name, str) or not name:
        raise InputError('register needs a name, as in @register("mine")')

    def enter(cls: Registered) -> Registered:
        if not (isinstance(cls, type) and issubclass(cls, Extension)):
            raise InputError(f"{name!r} must be a subclass of a class of testbed.plugins")
        if missing := sorted(getattr(cls, "__abstractmethods__", ())):
            raise InputError(f"{cls.__name__} must define {', '.join(missing)}")
        if not (isinstance(cls.Options, type) and issubclass(cls.Options, Settings)):
            raise InputError(f"{cls.__name__}.Options must be a subclass of Settings")
        taken = name in cls.registry and is_ours(cls.registry[name])
        if taken or (name in cls.reserved and not is_ours(cls)):
            raise InputError(f"the name {name!r} is one of Subspan's own")
        for base in cls.__mro__:
            if issubclass(base, Extension) and not is_ours(base):
                watch_methods(base)
        # A plug-in's imports may be the first of our own classes, which are there for every run.
        if (entries := collecting.get()) is not None and not is_ours(cls):
            entries.append(Entry(cls.registry, name, cls))
        else:
            cls.registry[name] = cls
        return cls

    return enter


def is_ours(extension: Any) -> bool:
    return extension is None or extension.__module__.partition(".")[0] in _OUR_PACKAGES


def check_name(key: str, name: str, known: Iterable[str]) -> None:
    if name not in (names := list(known)):
        hint = suggestion(name, names) or (
            f"; choose from {', '.join(names)}, or load the plug-in that has it with --plugin"
        )
        raise InputError(f"unknown {key} {name!r}{hint}")


def check_options(
    table: str, given: Mapping[str, Any] | None, chosen: Iterable[Any], others: Iterable[Any] = ()
) -> None:
    """A key may be for one of the `others`, as a sweep's scenario has keys for every policy."""
    chosen = [each for each in chosen if each is not None]
    takers = [*chosen, *(each for each in others if each is not None)]
    known = {key for each in takers for key in each.Options.__struct_fields__}
    for key in sorted((given or {}).keys() - known):
        hint = suggestion(f"{table}.options.{key}", (f"{table}.options.{each}" for each in known))
        raise InputError(f"unknown key '{table}.options.{key}'{hint}")
    for each in chosen:
        each.read_options(given, table)


@lru_cache(maxsize=256)
def _read_options(kind: type[Settings], encoded: bytes, name: str) -> Settings:
    return read_table(msgspec.msgpack.decode(encoded), kind, name=name)
