"""The errors that callers are meant to catch."""

import difflib
from collections.abc import Iterable


class SubspanError(Exception):
    """The base of every error that Subspan raises on purpose."""


class InputError(SubspanError, ValueError):
    """A file, setting or argument is wrong. The message is one line and names the cause."""


class RunError(SubspanError):
    """The testbed itself failed, so the run has no verdict."""


def suggestion(word: str, known: Iterable[str]) -> str:
    """The end of an error message that offers the nearest known word, if one is near.

    >>> suggestion("feild", ["field", "size"])
    "; did you mean 'field'?"
    """
    nearest = difflib.get_close_matches(word, list(known), n=1)
    return f"; did you mean {nearest[0]!r}?" if nearest else ""
