"""From a TOML file and `table.key=value` settings to a Scenario, and back to TOML."""

import copy
import re
import tomllib
import warnings
from collections.abc import Callable, Mapping
from functools import lru_cache
from pathlib import Path
from typing import Any, TypeVar, get_args

import msgspec
import msgspec.inspect as types
import tomli_w
from msgspec.structs import replace

from subspan.errors import InputError, suggestion
from subspan.protocol.settings import Protocol
from subspan.scenario.network_table import DEFAULT_TICK, TIMED_KEYS, in_slots
from subspan.scenario.schema import FILE_KEYS, FORMAT, Scenario
from subspan.text import read_text

Table = TypeVar("Table")
_PERCENT = re.compile(r"\s*(\d+(?:\.\d*|,\d\d?)?|\.\d+|0,\d+)\s*%\s*")
_MESSAGES_READ = 8
ScenarioSource = Scenario | Mapping[str, Any] | str | Path | None

# Slow enough to show in a sweep of small runs.
_type_info: Callable[[Any], types.Type] = lru_cache(types.type_info)


class Text(str):
    """A value typed on the command line, whose type follows from its key."""


def load_scenario(
    source: ScenarioSource = None, settings: Mapping[str, Any] | None = None
) -> Scenario:
    """Read a scenario and lay `settings` such as `{"content.packets": 32}` over it.

    Paths in a file are relative to the file, and any others to the current folder.
    """
    where = ""
    if isinstance(source, str | Path):
        data, where = _read_toml(Path(source)), f"{source}: "
        _anchor_paths(data, Path(source).absolute().parent)
        if all(value in ({}, []) for key, value in data.items() if key != "format"):
            rest = "not set elsewhere has" if settings else "has"
            notice = f"{source} is an empty scenario, so every setting {rest} its default"
            warnings.warn(notice, stacklevel=1)  # shown once, however often a sweep reads it
    elif isinstance(source, Scenario):
        data = _without_nones(msgspec.to_builtins(source))
        if source.protocol.window == Protocol().window:
            del data["protocol"]["window"]
    else:
        data = copy.deepcopy(dict(source or {}))
    version = (settings or {}).get("format", data.get("format", FORMAT))
    if str(version) not in map(str, range(1, FORMAT + 1)):
        raise InputError(
            f"{where}format {version} is not one that this Subspan reads (1 to {FORMAT})"
        )
    try:
        _tidy(data, _type_info(Scenario), "")
    except InputError as error:
        raise InputError(f"{where}{error}") from None
    for key, value in (settings or {}).items():
        _set(data, key, copy.deepcopy(value))
    _anchor_paths(data, Path.cwd())
    _count_times_in_slots(data)
    if str(version) == "1":
        _upgrade_format_1(data)
    if isinstance(network := data.get("network"), dict):
        network.setdefault("model", "tcp" if int(version) >= 3 else "ideal")
    scenario = read_table(data, Scenario, where="" if settings else where)
    inference = scenario.inference
    is_ours = inference.method in ("views", "gen", "tree")  # a plug-in's reads one generation
    if scenario.content.is_stream and is_ours and "generations" not in data.get("inference", ()):
        return replace(scenario, inference=replace(inference, generations=_MESSAGES_READ))
    return scenario


def read_table(data: Any, kind: type[Table], *, name: str = "", where: str = "") -> Table:
    try:
        return msgspec.convert(_tidy(data, _type_info(kind), name), kind)
    except msgspec.ValidationError as error:
        problem, _, place = str(error).partition(" - at ")
        key = (name + place.strip("`$")).lstrip(".")
        problem = problem.replace("`", "").replace(" | null", "").replace("Object", "it is")
        raise InputError(
            f"{where}{key or 'the table'}: {problem[0].lower()}{problem[1:]}"
        ) from None


def parse_settings(assignments: list[str]) -> dict[str, Text]:
    settings = {}
    for assignment in assignments:
        key, equals, value = assignment.partition("=")
        if not equals:
            raise InputError(f"--set takes table.key=value, not {assignment!r}")
        settings[key.strip()] = Text(value.strip())
    return settings


def takes_text(key: str) -> bool:
    """Whether a key's value is one name or path, which may have spaces in it.

    >>> takes_text("network.hosts.1.at"), takes_text("topology.receivers"), takes_text("x")
    (True, False, False)
    """
    kinds = _options(types.type_info(Scenario))
    for name in (part for part in key.split(".") if not part.isdecimal()):
        rows = [kind.item_type if isinstance(kind, types.ListType) else kind for kind in kinds]
        fields = [field for row in rows for field in getattr(row, "fields", ())]
        kinds = [kind for field in fields if field.name == name for kind in _options(field.type)]
    return bool(kinds) and all(isinstance(kind, types.StrType) for kind in kinds)


def to_toml(scenario: Scenario) -> str:
    data = _without_nones(msgspec.to_builtins(scenario))
    return tomli_w.dumps({key: value for key, value in data.items() if value != []})


def _read_toml(path: Path) -> dict[str, Any]:
    text = read_text(path)
    # A decimal comma is never valid TOML at the end of a key's line, so it can mean nothing else.
    text = re.sub(r"(?m)^(\s*[\w.]+\s*=\s*\d+),(\d\d?|\d{4,})(\s*(?:#.*)?)$", r"\1.\2\3", text)
    text = re.sub(r"(?m)^(\s*[\w.]+\s*=\s*0),(\d{3})(\s*(?:#.*)?)$", r"\1.\2\3", text)
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        first, _, rest = text.lstrip().partition("\n")
        if rest.strip() and re.fullmatch(r"[^=\[\]{}<>\"]+", first):  # a title above the keys
            try:
                return tomllib.loads(rest)
            except tomllib.TOMLDecodeError:
                pass
        raise InputError(f"{path} is not a TOML scenario: {error}") from None
    except RecursionError:
        raise InputError(f"{path} is nested too deeply to be a scenario") from None


def _anchor_paths(data: dict[str, Any], base: Path) -> None:
    for table, key in FILE_KEYS:
        value = data[table].get(key) if isinstance(data.get(table), dict) else None
        if isinstance(value, Path):
            value = str(value)
        if isinstance(value, str):
            built_in = key != "file" and re.match(r"\w{2,}:", value)
            path = base / Path(value).expanduser()
            data[table][key] = value if built_in and not path.is_file() else str(path)


def _upgrade_format_1(data: dict[str, Any]) -> None:
    """Its peers collected one generation at a time, and its digests must repeat."""
    data["format"] = 2
    if "network" not in data and isinstance(protocol := data.setdefault("protocol", {}), dict):
        protocol.setdefault("window", 1)


def _count_times_in_slots(data: dict[str, Any]) -> None:
    network = data.get("network")
    tick = network.get("tick", DEFAULT_TICK) if isinstance(network, dict) else None
    for table in TIMED_KEYS.keys() & data.keys():
        if isinstance(rows := data[table], list):
            data[table] = [in_slots(row, table, tick) for row in rows]
        else:
            data[table] = in_slots(rows, table, tick)


def _set(data: dict[str, Any], key: str, value: Any) -> None:
    """`attacker.node` is the first attacker's, and `attacker.1.node` the second's."""
    *tables, last = key.split(".")
    place: Any = data
    if tables[:2] == ["network", "hosts"] and isinstance(data.setdefault("network", {}), dict):
        place, tables = data["network"], tables[1:]
    if tables and tables[0] in ("attacker", "fault", "physical", "hosts"):
        rows = place.setdefault(tables[0], [])
        numbered = len(tables) > 1 and tables[1].isdecimal()
        index = int(tables[1]) if numbered else 0
        if not isinstance(rows, list) or index > len(rows):
            raise InputError(f"{key}: there is no {tables[0]} number {max(index - 1, 0)}")
        if index == len(rows):
            rows.append({})
        place, tables = rows[index], tables[1 + numbered :]
    for table in tables:
        place = place.setdefault(table, {}) if isinstance(place, dict) else None
    if not isinstance(place, dict):
        raise InputError(f"{key} is not a key of a scenario")
    place[last] = value


def _tidy(value: Any, kind: types.Type, key: str) -> Any:
    """Refuse unknown keys and choices, and give typed text and numeric names their key's type."""
    options = _options(kind)
    if isinstance(value, Text):
        value = _parse(value, options)
    for option in options:
        match option, value:
            case types.StructType(), dict():
                fields = {field.name: field.type for field in option.fields}
                return {
                    name: _tidy(item, _field(fields, name, key), f"{key}.{name}".lstrip("."))
                    for name, item in value.items()
                }
            case types.DictType(), dict():
                return {name: _tidy(item, option.value_type, key) for name, item in value.items()}
            case types.ListType(), list() | tuple():
                return [_tidy(item, option.item_type, key) for item in value]
            case types.StrType(), str():
                return value
            case types.ListType(), dict() | str() | int():
                return [_tidy(value, option.item_type, key)]
            case types.TupleType(), list() | tuple():
                return [_tidy(item, option.item_types[0], key) for item in value]
            case types.FloatType(), str() if (option.le == 1 or key == "fault.rate") and (
                share := _PERCENT.fullmatch(value)
            ):
                return float(f"{share[1].replace(',', '.')}e-2")
            case types.FloatType(le=1), int() | float() if 1 < value <= 100:
                raise InputError(f'{key} is {value}, above 1: for percent, write "{value}%"')
            case types.LiteralType(), _ if len(options) == 1 and value not in option.values:
                choices = [str(choice) for choice in option.values]
                hint = suggestion(str(value), choices) or f"; choose from {', '.join(choices)}"
                raise InputError(f"{key} cannot be {value!r}{hint}")
    if type(value) is int and all(isinstance(option, types.StrType) for option in options):
        return str(value)  # node = 7
    return value


def _options(kind: types.Type) -> list[types.Type]:
    if isinstance(kind, types.Metadata):
        return _options(kind.type)
    if isinstance(kind, types.UnionType):
        return [option for each in kind.types for option in _options(each)]
    return [] if isinstance(kind, types.NoneType) else [kind]


def _field(fields: dict[str, types.Type], name: str, table: str) -> types.Type:
    if name in fields:
        return fields[name]
    from subspan.network.quantities import meaning  # a peer does not load networkx

    full = f"{table}.{name}".lstrip(".")
    if (means := meaning(name)) and means.field in fields:  # delay, rtt, bw, packet_loss
        one_way = ", which is one way: half of a round trip" * (means.field == "latency")
        raise InputError(f"unknown key {full!r}; did you mean '{table}.{means.field}'{one_way}?")
    near = [f"{table}.{known}".lstrip(".") for known in fields]
    elsewhere = [key for key in _all_keys() if key.endswith(f".{name}")]
    hint = suggestion(name, fields) and suggestion(full, near)
    raise InputError(
        f"unknown key {full!r}" + (f"; did you mean {elsewhere[0]!r}?" if elsewhere else hint)
    )


def _all_keys() -> list[str]:
    return [
        f"{table.name}.{key}"
        for table in msgspec.structs.fields(Scenario)
        for kind in (get_args(table.type) if table.name == "network" else [table.type])
        for key in getattr(kind, "__struct_fields__", ())
    ]


def _parse(text: str, options: list[types.Type]) -> Any:
    if all(isinstance(option, types.StrType) for option in options):
        quoted = len(text) > 1 and text[0] == text[-1] and text[0] in "\"'"
        return text[1:-1] if quoted else str(text)
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        is_word = "," not in text and any(isinstance(each, types.StrType) for each in options)
        if not is_word and any(
            isinstance(each, types.ListType | types.TupleType) for each in options
        ):
            return [item.strip() for item in text.strip("[]").split(",")]
        if fraction := re.fullmatch(r"(\d+)/([1-9]\d*)", text):
            return int(fraction[1]) / int(fraction[2])
        return str(text)


def _without_nones(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _without_nones(item) for key, item in value.items() if item is not None}
    return [_without_nones(item) for item in value] if isinstance(value, list | tuple) else value
