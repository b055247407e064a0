"""What a peer must remember to come back under its name: its credential, and its clock."""

from pathlib import Path

import msgspec

from subspan.errors import InputError
from subspan.process.tokens import write_whole

FORMAT = 1
_LEASE = 10_000  # slots between writes


class State(msgspec.Struct):
    format: int = FORMAT
    name: str = ""
    credential: str = ""
    slot: int = 0  # no packet has been stamped later than this


class StateFile:
    """Kept in a file, or with no path forgotten when the process ends."""

    def __init__(self, path: Path | None = None) -> None:
        self._path = path
        self.held = _read(path) if path is not None and path.exists() else State()

    def keep_identity(self, name: str, credential: str) -> None:
        self.held.name, self.held.credential = name, credential
        self._write()

    def allow(self, slot: int) -> None:
        """Call before stamping a packet with `slot`."""
        if slot > self.held.slot:
            self.held.slot = slot + _LEASE
            self._write()

    def _write(self) -> None:
        if self._path is not None:
            try:
                write_whole(self._path, msgspec.json.encode(self.held))
            except OSError as error:
                raise InputError(f"cannot write {self._path}: {error.strerror}") from None


def _read(path: Path) -> State:
    try:
        fields = msgspec.json.decode(path.read_bytes(), type=dict[str, object])
        if (version := fields["format"]) != FORMAT:
            raise InputError(f"{path} has format {version}; this version reads {FORMAT}")
        return msgspec.convert(fields, State)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    except (msgspec.DecodeError, KeyError):
        raise InputError(f"{path} is not a peer's state; it is left as it is") from None
