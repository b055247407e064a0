"""Secrets come from the environment or from a file that it names, never from a command line."""

import os
import tempfile
from pathlib import Path

from subspan.errors import InputError
from subspan.text import read_text

TOKEN = "SUBSPAN_TOKEN"
INVITATION = "SUBSPAN_INVITATION"
CREDENTIAL = "SUBSPAN_CREDENTIAL"


def read_key(variable: str) -> str | None:
    """The value of `variable`, or what is in the file that `variable`_FILE names."""
    value, path = os.environ.get(variable, "").strip(), os.environ.get(f"{variable}_FILE")
    if value and path:
        raise InputError(f"set {variable} or {variable}_FILE, not both")
    if path and not (value := read_text(Path(path)).strip()):
        raise InputError(f"{path}, named by {variable}_FILE, is empty")
    if not all("!" <= letter <= "~" for letter in value):
        raise InputError(f"{path or variable} must hold one word of ASCII characters")
    return value or None


def write_whole(path: Path, data: bytes, mode: int = 0o600) -> None:
    """A reader, or a crash, sees the old content or the new and nothing between."""
    with tempfile.NamedTemporaryFile(dir=path.parent, prefix=".", delete=False) as file:
        file.write(data)
        os.fchmod(file.fileno(), mode)
    os.replace(file.name, path)
