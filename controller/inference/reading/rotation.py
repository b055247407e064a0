"""Files that a logger has rotated, such as n1-2025-03-01.log and n1.2.log beside n1.log.

Such names may also be different nodes', as 10.0.0.1 and 10.0.0.2 are. The packets tell: a node's
files follow one another on the same ports, and different nodes log at the same time.
"""

import re
from collections import defaultdict
from collections.abc import Collection, Iterable
from itertools import pairwise
from pathlib import Path

import numpy as np

from controller.inference.reading.contents import Pile
from controller.inference.reading.files import LogFile

_DATED = re.compile(
    r"(.+?)[-_.](?:(?:19|20)\d\d[-_.]?[01]\d[-_.]?[0-3]\d(?:[-_.:T ]?\d+)*Z?|1\d{9}(?:\d{3})?)"
)
_NUMBERED = re.compile(r"(.+?)[-_.](?:part)?\d{1,4}")
_COPY = re.compile(
    r"(.+?)(?:[-_. ]+(?:copy|old|bak|backup|prev|previous)(?: \d+)?| ?\(\d+\))", re.I
)


def without_date(name: str) -> str:
    return match[1] if (match := _DATED.fullmatch(name)) else name


def without_rotation(
    piles: list[Pile], stated: Collection[str]
) -> tuple[dict[Pile, str], list[str]]:
    """For each pile, its file's name without the marks of rotation, and notices of any guess."""
    names, notices = {pile: pile.file.name for pile in piles}, []
    for pattern in _COPY, _DATED, _NUMBERED:
        groups: dict[tuple[Path, str], dict[str, list[Pile]]] = defaultdict(dict)
        for pile, name in names.items():
            match = None if name in stated else pattern.fullmatch(name)
            group = groups[pile.file.path.parent, match[1] if match else name]
            group.setdefault(name, []).append(pile)
        several = {key: list(group.values()) for key, group in groups.items() if len(group) > 1}
        # A logger rotates all nodes' files alike, so one group of distinct nodes speaks for all.
        if pattern is _COPY:
            joined = [key for key in several if key[1] in groups[key]]
        elif not all(_follow(files, closely=pattern is _NUMBERED) for files in several.values()):
            joined = []
        elif pattern is _DATED:
            joined = list(groups)
        else:
            unnumbered = any(key[1] in groups[key] for key in several)
            joined = list(several) if unnumbered or len(several) > 1 else []
        for key in joined:
            names |= {pile: key[1] for each in groups[key].values() for pile in each}
        if pattern is not _DATED and joined:
            files = [pile.file.path.name for each in several[joined[0]] for pile in each]
            notices.append(
                f"{files[0]} and {files[1]} look like one node's log, and were read as that"
                f"{', as were others like them' * (len(joined) > 1)}. If each file is a node of "
                "its own, give --node-from file."
            )
    return names, notices


def absent_parts(files: Iterable[LogFile]) -> list[str]:
    """The numbered files that one node's rotated log skips, as n1.log.2 without n1.log.1 does."""
    numbers: dict[str, set[int]] = defaultdict(set)
    for file in files:
        if match := re.fullmatch(r"(\.\d{1,3})(\.\w+)?", file.tail):
            numbers[file.path.name.removesuffix(file.tail)].add(int(match[1][1:]))
    return [
        f"{name}.{number}"
        for name, present in numbers.items()
        for number in range(1, max(present))
        if number not in present
    ]


def _follow(files: list[list[Pile]], *, closely: bool) -> bool:
    """Whether in each generation every file begins after the one before, or `closely` after."""
    generations = {generation for piles in files for pile in piles for generation, _ in pile.links}
    for generation in generations:
        stamps = [np.sort(each) for piles in files if len(each := _stamps(piles, generation))]
        stamps.sort(key=lambda each: (each[0], each[-1]))
        longest = max(np.diff(each).max(initial=0) for each in stamps)
        for earlier, later in pairwise(stamps):
            gap = later[0] - earlier[-1]
            if gap < 0 or (closely and (gap > 3 * longest or earlier[0] == later[-1])):
                return False
    ports = [{port for pile in piles for _, port in pile.links} for piles in files]
    shared = (any(own & other for other in ports if other is not own) for own in ports)
    return not closely or all(shared)


def _stamps(piles: list[Pile], generation: str | None) -> list[int]:
    columns = (c for pile in piles for link, c in pile.links.items() if link[0] == generation)
    return [stamp for column in columns for stamp in column.arrived]
