"""What the user says of a file's columns, in `--columns` or a scenario's `columns`."""

from collections.abc import Sequence

from subspan.errors import InputError
from subspan.network.quantities import meaning


class Columns:
    """Three kinds of entry: the columns' names, `avg=rtt_ms` for one of them, or a lone `rtt_ms`.

    A lone name says what a matrix holds, and in other files renames what holds that quantity.

    >>> columns = Columns("from, to, avg=rtt_ms")
    >>> columns.names, columns.renamed("AVG"), Columns("latency_s").renamed("delay")
    (['from', 'to'], 'rtt_ms', 'latency_s')
    """

    def __init__(self, given: str | Sequence[str] | None = None, table: str = "topology") -> None:
        entries = [given] if isinstance(given, str) else [str(each) for each in given or ()]
        entries = entries[0].split(",") if len(entries) == 1 else entries
        self.table = table  # of a scenario
        self.is_given = bool(entries)
        self.names = [entry.strip() for entry in entries if "=" not in entry]
        self.renames: dict[str, str] = {}
        for old, _, new in (entry.rpartition("=") for entry in entries if "=" in entry):
            if meaning(new) is None:
                raise InputError(
                    f"{table}.columns: {new.strip()!r} is no quantity that is read, as are "
                    "latency_ms, rtt_ms, jitter_ms, bandwidth_mbps, loss_pct and length_km"
                )
            self.renames[old.strip().lower()] = new.strip()
        self.lone = self.names.pop() if len(self.names) == 1 and meaning(self.names[0]) else None
        self._applied: set[str] = set()

    def renamed(self, key: str) -> str | None:
        if new := self.renames.get(old := key.strip().lower()):
            self._applied |= {old, new}
            return new
        own, said = meaning(key), meaning(self.lone or "")
        if self.lone and own and said and own.field == said.field:
            self._applied.add(self.lone)
            return self.lone
        return None

    def unapplied(self) -> list[str]:
        return [each for each in (*self.renames, self.lone) if each and each not in self._applied]

    def advice(self, entry: str) -> str:
        key = f'{self.table}.columns = "{entry}"'
        flag = entry if entry.replace("=", "").isidentifier() else f'"{entry}"'
        return f"--columns {flag} ({key})" if self.table == "topology" else key
