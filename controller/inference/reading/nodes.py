"""Whose packets a file holds, where they do not say: from its prefixes, its name or its folder.

Two mistakes give wrong links: to split one node in two, and to overlook a node whose file was not
read. So rotated files are joined, and a file that may be a node's makes that node missing.
"""

import os
import re
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable
from pathlib import Path

from controller.inference.reading.contents import Pile
from controller.inference.reading.files import LogFile
from controller.inference.reading.rotation import without_date, without_rotation
from subspan.errors import InputError

NODE_FROM = "file", "folder"

# Names that say what a file or a folder holds, and not whose it is.
_COMMON = re.compile(
    r"(?:(?:all|analysis|app|archived?|arrivals?|backup|build|captures?|combined|config|current|"
    r"data|debug|edges|err|errors?|events|gen|generation|graph|headers?|incoming|info|latest|"
    r"license|links|logs?|makefile|map|meta|metadata|metrics|nodes|notes|old|out|output|packets?|"
    r"part|plots|port|received|reports?|results?|rotated|run|rx|settings|stats|stderr|stdout|"
    r"summary|tmp|topology|traces?|var)[-_. \d]*)+|[-_.:TZ\d]*\d{4}-?\d\d-?\d\d[-_.:TZ\d]*",
    re.IGNORECASE,
)
_REPLICA = re.compile(r"(.+)(?:[-_]\d+|\.\d+\.\w{12,}@.*)")


class Naming:
    """`node_of` has every pile's node. `stated` are the nodes that the header names."""

    def __init__(
        self, piles: list[Pile], stated: Collection[str], node_from: str | None = None
    ) -> None:
        if node_from not in (None, *NODE_FROM):
            raise InputError(f"--node-from is file or folder, not {node_from!r}")
        self._stated, self._node_from = stated, node_from
        self.notices: list[str] = []
        self.node_of = _as_written([pile for pile in piles if pile.node is not None], stated)
        unnamed = [pile for pile in piles if pile.node is None]
        speakers = Counter(pile.file for pile in unnamed if pile.speaker)
        shared = {file for file, count in speakers.items() if count > 1}
        self._services = Counter(map(_service, {p.speaker for p in unnamed if p.speaker}))
        by_file = [pile for pile in unnamed if pile.file not in shared or not pile.speaker]
        self.node_of |= {p: self.of_speaker(p.speaker) for p in unnamed if p.speaker}
        self._by_folder: dict[Path, str] = {}
        self.node_of |= self._by_files(by_file)
        self._of_file = {_place(pile.file): node for pile, node in self.node_of.items()}
        self.nodes = set(self.node_of.values())
        # Where packets name their nodes, log3.jsonl beside log1.jsonl is some node's all the same.
        names = {pile.file.name for pile in piles if pile.node is not None}
        numbered = [shape for shape, count in Counter(map(_shape, names)).items() if count > 1]
        self._shapes = {*map(_shape, self.nodes), *numbered}

    def of_speaker(self, speaker: str) -> str:
        """Compose calls the one container of the service n1 n1-1."""
        service = _service(speaker)
        numbered = service != speaker and not re.search(r"[-_.]1$|\.1\.", speaker)
        if speaker in self._stated or self._services[service] > 1 or numbered:
            return speaker
        return service

    def is_like_a_node(self, name: str) -> bool:
        return name in self._stated or _shape(name) in self._shapes

    def owner(self, file: LogFile) -> str | None:
        """The node whose log a file with no packets may be."""
        folder, name = _place(file)
        for each in folder, *folder.parents:
            if each in self._by_folder:
                return self._by_folder[each]
        if (folder, name) in self._of_file:
            return self._of_file[folder, name]
        start, _, rest = re.sub(r"[-_.](?=[^-_.]*$)", "/", name).rpartition("/")
        if name not in self.nodes and start in self.nodes and _COMMON.fullmatch(rest):
            return start  # as in n1-stderr.log
        if self.is_like_a_node(name):
            return name
        elsewhere = any(name == other for _, other in self._of_file)
        if elsewhere or (self._by_folder and file.found):
            return self.of_folder(folder) or self.of_folder(folder.parent)
        return None if _COMMON.fullmatch(name) or name == folder.name else name

    def of_folder(self, folder: Path) -> str | None:
        """The node whose folder it may be, if nodes have folders."""
        used = {place for place, _ in self._of_file}
        if any(folder.absolute() in (each, *each.parents) for each in used):
            return self._by_folder.get(folder.absolute())
        named = len(used) > 1 and not _COMMON.fullmatch(folder.name)
        return folder.name if named or self.is_like_a_node(folder.name) else None

    def _by_files(self, piles: list[Pile]) -> dict[Pile, str]:
        names = {pile: pile.file.name for pile in piles}
        if self._node_from is None:
            names, self.notices = without_rotation(piles, self._stated)
        place = {pile: pile.file.path.absolute().parent for pile in piles}
        labels = _labels(set(place.values()))
        held: dict[str, set[str]] = defaultdict(set)  # the files' names, by folder
        folders: dict[str, set[str]] = defaultdict(set)
        for pile, name in names.items():
            held[labels[place[pile]]].add(name)
            folders[name].add(labels[place[pile]])
        for pile, name in names.items():
            label = labels[place[pile]]
            if self._node_from == "folder":
                by_folder, label = True, label or place[pile].name
            elif self._node_from == "file" or not label or name in self._stated:
                by_folder = False
            else:
                alone = all(each and len(held[each]) == 1 for each in folders[name])
                by_folder = bool(_COMMON.fullmatch(name)) or (alone and len(folders[name]) > 1)
                by_folder |= alone and label in re.split(r"[-_.]", name)
                if not by_folder and len(folders[name] - {""}) > 1 and pile.file.found:
                    first, second, *_ = sorted(folders[name] - {""})
                    raise InputError(
                        f"the folders {first} and {second} both hold a log called {name}. If they "
                        "are different runs, name one of them. Otherwise say which names a node, "
                        "with --node-from file or --node-from folder"
                    )
            if by_folder:
                names[pile] = self._by_folder[place[pile]] = label
            elif pile.speaker and _COMMON.fullmatch(name) and self._node_from is None:
                names[pile] = self.of_speaker(pile.speaker)
        return names


def _as_written(piles: list[Pile], stated: Collection[str]) -> dict[Pile, str]:
    """3.0 is the node 3, as pandas writes it, unless there is a 3.1 or the header says 3.0."""
    names = {pile: pile.node or "" for pile in piles}
    dotted = {name for name in (*names.values(), *stated) if re.fullmatch(r"\d+\.\d+", name)}
    if not all(name.endswith(".0") and name not in stated for name in dotted):
        return names
    return {pile: name[:-2] if name in dotted else name for pile, name in names.items()}


def _labels(folders: Iterable[Path]) -> dict[Path, str]:
    """What tells each folder from the others, without parts such as logs or a date."""
    folders = list(folders)
    top = os.path.commonpath(folders) if folders else ""
    parts = {
        folder: [part for part in folder.relative_to(top).parts if not _COMMON.fullmatch(part)]
        for folder in folders
    }
    paths = set(map(tuple, parts.values()))
    everywhere = set.intersection(*map(set, paths)) if len(paths) > 1 else set()
    parts = {
        folder: [p for p in own if p not in everywhere] or own for folder, own in parts.items()
    }
    ends = Counter(each[-1:] for each in set(map(tuple, parts.values())))
    short = max(ends.values(), default=1) == 1
    return {folder: "/".join(own[-1:] if short else own) for folder, own in parts.items()}


def _place(file: LogFile) -> tuple[Path, str]:
    return file.path.absolute().parent, without_date(file.name)


def _service(speaker: str) -> str:
    return match[1] if (match := _REPLICA.fullmatch(speaker)) else speaker


def _shape(name: str) -> str:
    return re.sub(r"\d+", "0", name)
