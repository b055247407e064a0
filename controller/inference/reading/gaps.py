"""What was left out of a log, and the nodes that are therefore missing."""

from collections import defaultdict
from collections.abc import Collection, Iterable
from pathlib import Path

from controller.inference.reading.contents import Contents
from controller.inference.reading.files import Listing, LogFile
from controller.inference.reading.nodes import Naming
from controller.inference.reading.rotation import absent_parts

_GUESSED_PORTS = "peer", "peer_id", "from"


class Gaps:
    """`unreadable` files may hold packets. `excused` nodes are known to need no log."""

    def __init__(
        self,
        listing: Listing,
        contents: list[Contents],
        unreadable: list[LogFile],
        naming: Naming,
        excused: Collection[str],
    ) -> None:
        self._naming, self._excused = naming, excused
        self._causes: dict[str, str] = {}
        unread = list(listing.passed_over)
        for file in unreadable:
            owner = naming.owner(file)
            # A capture beside a node's log is no part of that log, but n1.log.2.zst is.
            lost = file.named_as_log or owner not in naming.nodes
            if not (lost and self._miss(owner, f"{file.path} could not be read")):
                unread.append(file.path)
        for each in contents:
            if not each.piles and not self._without_packets(each, contents):
                unread.append(each.file.path)
            shared = each.piles and len(each.speakers) > 1
            for name in map(naming.of_speaker, sorted(each.speakers) if shared else ()):
                if name not in naming.nodes and naming.is_like_a_node(name):
                    self._miss(name, f"none of its lines in {each.file.path} is a packet")
        for folder in listing.empty_folders:
            if (owner := naming.of_folder(folder)) not in naming.nodes:
                self._miss(owner, f"{folder} is empty")
        self._find_skipped_files([*unreadable, *(each.file for each in contents)])
        self.missing = sorted(self._causes)
        self.notices = [
            f"The node {name} counts as missing, because {self._causes[name]}."
            for name in self.missing[:8]
        ]
        if self.missing:
            more = f" So do {len(self.missing) - 8} more nodes." * (len(self.missing) > 8)
            self.notices[-1] += f"{more} If that is no node, leave its file out of the log."
        if unread:
            self.notices.append(f"Not read as logs: {_some(sorted(unread))}.")
        self.notices += _of_lines([each for each in contents if each.piles])

    def _miss(self, node: str | None, cause: str) -> bool:
        if node is not None and node not in self._excused:
            self._causes.setdefault(node, cause)
        return node is not None

    def _without_packets(self, empty: Contents, contents: list[Contents]) -> bool:
        """Says whether the file is accounted for, as a header or as a node's."""
        file, naming = empty.file, self._naming
        owner, ending = naming.owner(file), file.path.suffix.lower()
        cause = f"{file.path} has no packets"
        if why := empty.hint or next((error for _, error in empty.cut.values()), None):
            cause += f" ({str(why).removeprefix(f'{file.path}, ')})"
        if owner in naming.nodes:  # as just after a rotation, unless it holds what we cannot read
            return (
                self._miss(owner, cause) if empty.hint and file.named_as_log else not empty.others
            )
        if owner is None or not naming.is_like_a_node(owner):
            logs = [each.file for each in contents if each.piles]
            if file.header and (ending == ".json" or not any(log.header for log in logs)):
                return True
            usual = any(log.path.suffix.lower() == ending for log in logs)
            if not usual and (not file.named_as_log or ending in (".json", ".txt")):
                return False
        return self._miss(owner, cause) or file.header is not None

    def _find_skipped_files(self, files: list[LogFile]) -> None:
        by_node = defaultdict(list)
        for file in files:
            if file.tail:
                by_node[self._naming.owner(file)].append(file)
        for node, own in by_node.items():
            if absent := absent_parts(own):
                self._miss(node, f"its rotated log lacks {absent[0]}")


def _of_lines(contents: list[Contents]) -> list[str]:
    notices = []
    if count := sum(each.others for each in contents):
        first = next(each for each in contents if each.others)
        notices.append(
            f"Lines that are no packets, and were skipped: {count:,}. The first is line "
            f"{first.first_other} of {first.file.path}."
        )
    if count := sum(each.sends for each in contents):
        notices.append(f"Packets that were logged as sent, and were skipped: {count:,}.")
    if cut := [f"{c.file.path}, line {n}" for c in contents for n, _ in c.cut.values()]:
        notices.append(f"A last line that was cut short was dropped: {_some(cut, '; ')}.")
    places = {place for each in contents for place in each.places}
    for part, key in sorted(places):
        if part == "port" and key.rpartition(".")[2].lower() in _GUESSED_PORTS:
            notices.append(f"The key {key} is read as the port, the link on which a packet came.")
    return notices


def _some(items: Iterable[Path | str], separator: str = ", ") -> str:
    names = list(map(str, items))
    return separator.join(names[:8]) + f" and {len(names) - 8} more" * (len(names) > 8)
