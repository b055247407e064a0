"""From files to a `Log`. Packets come in any order, and keys that are not ours are ignored."""

import math
import re
from collections import defaultdict
from collections.abc import Collection, Iterable
from os import PathLike
from pathlib import Path

import numpy as np

from controller.inference.holdings import Integers
from controller.inference.log import SECOND, Log
from controller.inference.polynomial import own_polynomial, root_of
from controller.inference.reading.contents import Contents
from controller.inference.reading.files import LogFile, list_files
from controller.inference.reading.gaps import Gaps
from controller.inference.reading.header import Header, Stated, merge
from controller.inference.reading.nodes import Naming
from controller.inference.reading.rules import Rules
from controller.inference.reading.times import coarseness, doubt_of_unit
from controller.inference.reading.traces import Generation, by_generation, make_trace
from subspan.coding import get_field
from subspan.errors import InputError
from subspan.text import FilePath

_USUAL_FIELD = 256
_LONGEST = 10**9 * SECOND


def read_log(
    paths: FilePath | Iterable[FilePath],
    stated: Stated | None = None,
    *,
    but: FilePath | None = None,
    node_from: str | None = None,
) -> Log:
    """`paths` are files and folders. A bad packet is an InputError with its file and line.

    `but` is a file of a folder to leave out. `node_from` says whether a file's name or its
    folder's is that of its node, where the packets do not name one.
    """
    listing = list_files([paths] if isinstance(paths, str | PathLike) else paths, but)
    files, unreadable = _open(listing.files)
    notices: list[str] = []
    rules, polynomial = _rules(files, stated or Stated(), notices)
    contents = _read(files, rules, unreadable)
    header, piles = rules.header, [pile for each in contents for pile in each.piles.values()]
    sources = header.source if isinstance(header.source, dict) else {"0": header.source}
    source_names, listed = set(map(str, sources.values())), set(map(str, header.missing))
    naming = Naming(piles, source_names | listed, node_from)
    # The only source holds everything from the start, so its log would add nothing.
    excused = listed | source_names if len(source_names) == 1 else listed
    gaps = Gaps(listing, contents, unreadable, naming, excused)
    header.missing += gaps.missing
    notices[:0] = [*gaps.notices, *naming.notices]
    notices += _misspelt(source_names, naming.nodes)
    generations, port_names = by_generation(naming.node_of)
    path = next((file.path for file in files if file.header), files[0].path)
    origin, skew = _check_times(generations, rules, path, notices)
    generations = generations or {next(iter(sources)): {}}
    root, traces = root_of(polynomial, rules.field.order), {}
    for name in sorted(generations, key=lambda name: (len(name), name)):
        source = sources[name] if isinstance(header.source, dict) else header.source
        traces[name] = make_trace(generations[name], str(source), rules, root, origin, path)
    timed, read = bool(rules.timed), [c.file.path for c in contents if c.piles or c.file.header]
    known = rules.has_sent and not timed
    log = Log(traces, timed, origin, skew, known, polynomial, notices, header.inferred_from)
    log.alone, log.port_names, log.files = header.alone, port_names, read
    return log


def _open(files: list[LogFile]) -> tuple[list[LogFile], list[LogFile]]:
    """Those that are text, and the others."""
    readable, unreadable = [], []
    for file in files:
        try:
            file.read_top()
            readable.append(file)
        except InputError:
            if file.plainly_a_log:
                raise
            unreadable.append(file)
    if not any(file.first_line for file in readable):
        if unreadable:
            unreadable[0].read_top()
        raise InputError(f"{files[0].path}: the trace is empty")
    return readable, unreadable


def _rules(files: list[LogFile], stated: Stated, notices: list[str]) -> tuple[Rules, int]:
    """Also gives the polynomial."""
    written = None
    for file in files:
        if file.header is not None:
            try:
                written = merge(written, file.header) if written else file.header
            except InputError as error:
                raise file.error(file.first_line, error) from None
    header = stated.over(written or Header(2))
    first = next((f for f in files if f.header), next(f for f in files if f.first_line))
    if not header.source and header.source != 0:
        raise first.error(
            first.first_line,
            f'a header of format {header.format} needs a "source", or give --source'
            if written
            else 'not a trace header, with "format" and "source": add one, or give --source',
        )
    order, polynomial = header.field, header.polynomial
    assert not isinstance(polynomial, str)
    if order is None and polynomial is not None and polynomial > 1:
        order = 1 << polynomial.bit_length() - 1
    if order is None:
        notices.append(f"No field is stated, so GF({_USUAL_FIELD}) is assumed.")
    try:
        field = get_field(order or _USUAL_FIELD)
        if polynomial is not None:
            root_of(polynomial, field.order)
    except InputError as error:
        raise (error if stated.polynomial else first.error(first.first_line, error)) from None
    return Rules(header, written, field), polynomial or own_polynomial(field.order)


def _read(files: list[LogFile], rules: Rules, unreadable: list[LogFile]) -> list[Contents]:
    contents = []
    for file in sorted(files, key=lambda file: not file.plainly_a_log):
        each = Contents(file, rules)
        try:
            each.read()
            contents.append(each)
        except InputError:
            if file.plainly_a_log or each.piles:
                raise
            unreadable.append(file)
    if not any(each.piles for each in contents):
        for each in contents:
            for error in *filter(None, [each.hint]), *(error for _, error in each.cut.values()):
                raise error
        for each in contents:
            if each.sends:
                raise InputError(f"{each.file.path}: every packet is marked as sent, not received")
            if each.others:
                raise each.file.error(
                    each.first_other,
                    "no line of the log is a packet that arrived, with a port, a time and a "
                    "vector: name your own keys or columns as in --key vector=NAME",
                )
    return contents


def _check_times(
    generations: dict[str, Generation], rules: Rules, path: Path, notices: list[str]
) -> tuple[int, int]:
    """The origin of the stamps, and the skew in stamps."""
    stated = rules.header.skew
    if not rules.timed:
        return 0, math.ceil(round(stated or 0, 3))
    links_of: dict[str, list[Integers]] = defaultdict(list)
    for ports in generations.values():
        for (node, _), columns in ports.items():
            links_of[node].append(np.sort(np.concatenate([each.arrived for each in columns])))
    links = [each for own in links_of.values() for each in own]
    origin = min(int(each[0]) for each in links) // SECOND * SECOND
    if max(int(each[-1]) for each in links) - origin > _LONGEST:
        raise InputError(f"{path}: the log spans over 30 years, so its clocks differ in origin")
    if stated is None:
        notices.append("No skew is stated, so the clocks are taken to agree exactly.")
    notice, rounding = coarseness(links_of)
    if rules.clock.guessed:
        notice = doubt_of_unit(links) or notice
    notices += [notice] if notice else []
    return origin, math.ceil(round((stated or 0) * SECOND, 3)) + rounding


def _misspelt(sources: Collection[str], nodes: Collection[str]) -> list[str]:
    """A source need not receive anything, so only a node with nearly its name is suspect."""
    notices = []
    for source in sorted(set(sources) - set(nodes)):
        word = re.escape(source.strip())
        near = re.compile(
            rf"\s*{word}\s*|.+[-_]{word}([-_]1)?" if word[:1].isalpha() else word, re.I
        )
        if alike := sorted(filter(near.fullmatch, nodes)):
            notices.append(f"The source {source!r} logged nothing; did you mean {alike[0]!r}?")
    return notices
