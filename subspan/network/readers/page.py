"""A table as it is published: in a code fence, drawn with bars and rules, or with a caption.

What stands around it is blanked, so that lines keep their numbers, and kept as the draft's remarks.
"""

import html
import re

from subspan.network.draft import Draft

Line = tuple[int, str]

_FENCED = re.compile(r"(?ms)^(```|~~~)[`~ ]*(\w*)[^\n]*\n(.*?)(?:^\1[`~ ]*$|\Z)")
_PROGRAMS = ("sh", "bash", "shell", "console", "python", "py", "toml")
_BOXES = str.maketrans(
    dict.fromkeys("│┃║", "|")
    | dict.fromkeys("─━═", "-")
    | dict.fromkeys("┌┬┐├┼┤└┴┘╒╤╕╞╪╡╘╧╛┏┳┓┡╇┩╭╮╰╯╔╦╗╠╬╣╚╩╝", "+")
)
_RULE = re.compile(r"(?m)^(?=.*[|+])(?=.*(--|==|:-|-:|[|+]-[|+]))[-=:|+ \t]+$")
_MARKUP = re.compile(r"\*\*|`|\[([^\[\]]*)\]\([^()\s]*\)")
_CAPTION = re.compile(
    r"(?i)[\s\"*_>]*((table|tab\.|figure|fig\.) ?([\d.]+|[IVX]+) ?[.:\u2013\u2014-] +\S"
    r"|(table|source|notes?|caption|units?): +\S|\{:|\(\d+ rows?\))"
)
_HEAD = 2**16
_MOST_CAPTIONS = 3


def without_fences(text: str, draft: Draft) -> str:
    if "```" not in text and "~~~" not in text:
        return text
    blocks = list(_FENCED.finditer(text))
    outside = _FENCED.sub(lambda block: "\n" * block[0].count("\n"), text)
    if not blocks or _RULE.search(outside[:_HEAD]):
        return outside
    blocks = [block for block in blocks if block[2].lower() not in _PROGRAMS] or blocks
    starts = [text.count("\n", 0, block.start(3)) for block in blocks[:5]]
    if len(blocks) > 1:
        raise draft.error(None, _several("blocks of code", starts))
    lines = outside.split("\n")
    _set_aside(lines[: starts[0]], lines[starts[0] :], draft)
    return "\n" * starts[0] + blocks[0][3]


def without_prose(text: str, draft: Draft) -> str:
    """Only a table with bars and a rule shows where it begins and ends."""
    if not _RULE.search(text[:_HEAD].translate(_BOXES)):
        return text
    lines = text.translate(_BOXES).split("\n")
    rules = {index for index, line in enumerate(lines) if _RULE.fullmatch(line)}
    rows = [index for index, line in enumerate(lines) if "|" in line and index not in rules]
    if len(rows) < 2:
        return text
    heads = {
        " ".join(lines[index].split()): index + 1
        for index in rows
        if index + 1 in rules and "+" not in lines[index + 1] and lines[index + 1].count("|") > 1
    }
    if len(heads) > 1 and not any(index - 1 in rules for index in rows[:1]):
        raise draft.error(None, _several("tables", list(heads.values())[:5]))
    for index in rules:
        lines[index] = ""
    for index in rows:
        lines[index] = _plain(lines[index])
    first, end = rows[0], rows[-1] + 1
    _set_aside(lines[:first], lines[end:], draft)
    return "\n" * first + "\n".join(lines[first:end])


def without_captions(lines: list[Line], draft: Draft) -> list[Line]:
    """The last lines, if they open as captions do, or are sentences under separated cells."""
    end, top = len(lines), "\n".join(line for _, line in lines[: min(4, len(lines) - 1)])
    while end > max(2, len(lines) - _MOST_CAPTIONS):
        line = lines[end - 1][1].rstrip(" \t;|,")
        separators = [mark for mark in "\t;|," if mark in lines[(end - 1) // 2][1]]
        is_uncut = bool(separators) and not any(mark in line for mark in separators)
        is_sentence = is_uncut and len(re.findall(r"[^\W\d]+", line)) > 3 and line not in top
        if not (is_sentence or _CAPTION.match(line)):
            break
        end -= 1
    _set_aside([], [line for _, line in lines[end:]], draft)
    return lines if end == len(lines) else lines[:end]


def _set_aside(above: list[str], below: list[str], draft: Draft) -> None:
    """The nearest lines come first, as they are the likeliest to speak of the table."""
    sides = [line for line in reversed(above) if line.strip()], [*filter(str.strip, below)]
    if near := sorted((place, line) for side in sides for place, line in enumerate(side)):
        draft.remarks += [line[:1000] for _, line in near[:50]]
        draft.notices.append(
            f"lines skipped around the table: {len(near)}, such as {near[0][1].strip()[:40]!r}"
        )


def _plain(row: str) -> str:
    row = _MARKUP.sub(lambda match: match[1] or "", re.sub(r"<br ?/?>", " ", row))
    return re.sub(r"&#?\w+;", lambda entity: html.unescape(entity[0]), row).replace("\\<", "<")


def _several(what: str, lines: list[int]) -> str:
    return f"it has several {what}, at lines {', '.join(map(str, lines))}: keep one in the file"
