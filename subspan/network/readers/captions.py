"""What the corner of a matrix and the words around it say of its cells."""

import re
from collections.abc import Iterable, Sequence

TIMES = ("latency", "rtt", "time")

_UNIT = r"(?i:[nµμm]s|[nuµμm]?secs?|(?:nano|micro|milli)?seconds?|[kmg]b(?:ps|it|/s))|us|s"
_BEFORE_UNIT = r"(?i:\bin |\bunits?:? )|(?i:latency|delay|rtt|ping|time)(?:s?,? |(?=M))|[(\[_]|^"
_STATED_UNIT = re.compile(rf"(?:{_BEFORE_UNIT}) ?({_UNIT})(?![^\W_]|-)")
_LONE_UNIT = re.compile(rf"(?<![^\W_])(?<!\d )(?<!['\u2019])({_UNIT})(?![^\W_]|-)")
_PLURAL = re.compile(r"(?i)\b(?!latency|delay|rtt|ping|time)\w+\(s\)")
_KINDS = {
    "latency": r"one.?way|half (of )?(the |an? )?(rtt|ping|round)|(rtt|ping) ?/ ?2",
    "rtt": r"(?<![a-z])(rtt|ping|round.?trip|two.?way)",
    "jitter": r"^\W*jitter",
    "time": r"latenc|delay|(?<![a-z])[nµμm]s(ec)?(?![a-z])|seconds",
    "bandwidth": r"bandwidth|throughput|capacit|[kmg]b(ps|it|/s)",
    "loss": r"(?<![a-z])loss",
    "length": r"(?<![a-z])(km|kilomet)",
}
_ENDS = {
    "from": r"from|source|src|sender|origin",
    "to": r"to|target|destination|dest|dst|receiver",
}
_END = re.compile("|".join(rf"\b(?P<{end}>{words})s?\b" for end, words in _ENDS.items()))


def kind_of_cells(near: Sequence[str], far: Sequence[str] = ()) -> str | None:
    """A quantity's name, or `time` for a latency that may be one way or not. First texts win.

    >>> kind_of_cells(["Latency (ms)"], ["Links of 10 Gbps.", "We give median round trips."])
    'rtt'
    """
    of_near, of_far = ([*filter(None, map(_kind, texts))] for texts in (near, far))
    kinds = of_near + sorted(of_far, key=lambda kind: kind not in TIMES)
    if kinds[:1] == ["time"]:
        return next((kind for kind in kinds if kind in ("latency", "rtt")), "time")
    return kinds[0] if kinds else None


def _kind(text: str) -> str | None:
    return next((kind for kind, words in _KINDS.items() if re.search(words, text, re.I)), None)


def unit_of_cells(near: Sequence[str], far: Iterable[str], *, of_rate: bool) -> str | None:
    """A unit in brackets or after `in` counts anywhere, and a lone one only near the table.

    >>> unit_of_cells(["Pinged every 5 s from us-east"], ["Times in µs"], of_rate=False)
    'µs'
    """
    for pattern, texts in ((_STATED_UNIT, [*near, *far]), (_LONE_UNIT, near)):
        for text in texts:
            for unit in pattern.findall(_PLURAL.sub("", text)):
                if ("b" in unit.lower()) == of_rate:
                    return str(unit)
    return None


def rows_receive(corner: str, texts: Iterable[str]) -> bool:
    r"""In `A \ B` the rows are A, unless an arrow or a word says which is which.

    >>> [rows_receive(corner, []) for corner in (r"to \ from", "From/to", "From → To ↓", "Target")]
    [True, False, True, True]
    """
    for text in (corner, *texts):
        text = re.sub(r"[_\s]+", " ", text.lower())
        said = re.search(r"\b(row|column)s? ?(?:are|is|=|:) ?(?:the )?(\w+)", text)
        if said and (end := _END.match(said[2])):
            return (said[1] == "row") == (end.lastgroup == "to")
    corner = re.sub(r"[_\s]+|(?<=[a-z])(?=[A-Z])", " ", corner).lower()
    ends = list(_END.finditer(corner))
    if len(ends) == 1:  # it heads the column of names, unless it points along its row
        is_alone = len(corner.split()) < 3 and corner.startswith(ends[0][0])
        return is_alone and (ends[0].lastgroup == "to") != ("→" in corner)
    if {end.lastgroup for end in ends} != {"from", "to"} or " and " in corner:
        return False
    down, across = (re.search(marks, corner) for marks in (r"↓|\brows?\b", r"→|\bcol(umn)?s?\b"))
    is_swapped = down is not None and across is not None and across.start() < down.start()
    return (ends[0].lastgroup == "to") != is_swapped
