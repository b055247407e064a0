"""An error in a plug-in, told by the user's own file and line."""

import functools
import inspect
import traceback
from collections.abc import Callable
from types import NoneType
from typing import Any, get_args

from subspan.errors import InputError, SubspanError

PREFIX = "error in the plug-in "

# A peer that fails may look like one that is down or lying, so a failure is kept to be asked for.
_failures: dict[str, "PluginError"] = {}


class PluginError(InputError):
    """The user's code raised, or returned nothing where something is needed."""


def located(error: BaseException, filename: str) -> PluginError:
    frames = traceback.extract_tb(error.__traceback__)
    line = next((each.lineno for each in reversed(frames) if each.filename == filename), None)
    what = f"{type(error).__name__}: {error}"
    if isinstance(error, SyntaxError) and error.filename == filename:
        line, what = error.lineno, f"SyntaxError: {error.msg}"
    return PluginError(f"{PREFIX}{filename}{f', line {line}' if line else ''}: {what}")


def watch_methods(cls: type) -> None:
    """Have each method that `cls` defines report its own failures."""
    for name, member in list(vars(cls).items()):
        if inspect.isfunction(member) and not hasattr(member, "__wrapped__"):
            overridden = (getattr(base, name, None) for base in cls.__mro__[1:])
            returns = [getattr(each, "__annotations__", {}).get("return") for each in overridden]
            needs_value = any(each and NoneType not in get_args(each) for each in returns)
            setattr(cls, name, _watched(member, needs_value=needs_value))


def raise_any_failure() -> None:
    for failure in _failures.values():
        raise failure


def forget_failures() -> None:
    _failures.clear()


def _watched(method: Callable[..., Any], *, needs_value: bool) -> Callable[..., Any]:
    filename, line = method.__code__.co_filename, method.__code__.co_firstlineno

    @functools.wraps(method)
    def watched(*arguments: Any, **keywords: Any) -> Any:
        try:
            value = method(*arguments, **keywords)
        except Exception as error:
            if isinstance(error, SubspanError) and (
                isinstance(error, PluginError) or not isinstance(error, InputError)
            ):
                raise  # already told, or meant: an attacker may hang up
            raise _failures.setdefault(filename, located(error, filename)) from error
        if value is None and needs_value:
            why = f"{PREFIX}{filename}, line {line}: {method.__name__} returned nothing"
            raise _failures.setdefault(filename, PluginError(why))
        return value

    return watched
