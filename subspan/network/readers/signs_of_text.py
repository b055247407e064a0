"""What gives away prose, logs, settings, code and measurements that have the shape of a table."""

import re

from subspan.network.numbers import is_number, is_quantity, to_number
from subspan.network.readers.header import Layout
from subspan.network.readers.readings import Reading, Rows, is_one_family
from subspan.network.readers.table import MOST_TITLES

_SYNTAX = re.compile(
    r"^[\W_]+$|[^:]:$|[,;]$|[{}`]|<-|->|\(\)|^<\S.*>$|^--?[a-z]|^\""
    r"|=[^=]|^\W*\w{1,20}=$"  # but a key in base64 may end so
)
_MOMENT = re.compile(r"\[?(\d{4}-\d\d-\d\d|\d\d?/\d\d?/\d{4}|\d\d?:\d\d:\d\d(?![:\w]))")
_PROSE = frozenset(
    "the is are was were of and this that it we you not with for have has be will my your".split()
)
_KEYWORDS = frozenset(
    "import from typedef using use package include require export set let var def return print "
    "echo cd pip git "
    "sudo make nameserver option true false yes no on off null none enabled disabled True False "
    "FROM RUN COPY INFO DEBUG WARN WARNING ERROR GET POST".split()
)


def is_syntax(name: str) -> bool:
    unbalanced = name.count("(") != name.count(")") or name.count("[") != name.count("]")
    return unbalanced or bool(_SYNTAX.search(name))


def sign_of_text(rows: Rows, chosen: Reading, layout: Layout) -> str | None:
    if moment := next(filter(_MOMENT.match, sorted(chosen.names)), None):
        return f"{moment[:30]!r} is a date or a time"
    if chosen.loops == len(rows):
        return "no row joins two different names"
    if layout.titles > max(MOST_TITLES, len(rows)):
        return "most of its lines have another shape"
    if (
        len(rows[0]) > 2 < len(rows)
        and chosen.is_numbered
        and chosen.overlap < 0.2
        and chosen.is_torn
    ):
        return "its first column seems to number rows of measurements"
    if all(is_number(name) and to_number(name) % 1 for name in chosen.left) and chosen.is_torn:
        return "its first column seems to hold measurements"
    is_regular = is_one_family(chosen.left) and is_one_family(chosen.right)
    is_woven = 5 * len(chosen.shared) >= min(len(chosen.left), len(chosen.right))
    if chosen.shared and (is_regular or is_woven):
        cells = chosen.names.union(*(() if layout.header else rows))
        prose = sorted({word for cell in cells for word in cell.split()} & _PROSE)
        return f"it has words such as {prose[0]!r}" if len(prose) > 2 else None
    # What is left is a star, a graph of two sides, or no graph.
    if word := _telling_word([*rows, layout.header], chosen):
        return f"it has words such as {word!r}"
    if _are_unlike(chosen):
        return "its two columns hold different kinds of things"
    has_more = bool(layout.header) or (len(rows[0]) > 2 and rows[0][2][:1].isdigit())
    if layout.titles >= len(rows) + has_more and not is_regular:
        return "most of its lines have another shape"
    largest = chosen.largest_part
    if is_regular and (len(rows) < 4 or (largest > 2 and 4 * largest >= len(chosen.names))):
        return None
    wordy = sum(not is_quantity(cell) and cell[:1] != "{" for cell in rows[0][2:] if cell)
    may_have_label = len(rows) > 1 or layout.header or all(map(str.istitle, chosen.names))
    if not layout.named and wordy > bool(may_have_label):
        return "its rows have several words, and its first two columns share no name"
    if largest < len(chosen.names) and not (chosen.shared and 2 * largest > len(chosen.names)):
        return "its rows have hardly a name in common"
    return None


def _telling_word(rows: Rows, chosen: Reading) -> str | None:
    """One of English or of programs. Capitals are spared, for IS and NO are countries."""
    cells = {cell for row in rows for cell in row if not cell.isupper()}
    words = {word.strip(".,!?;").lower() for cell in cells for word in cell.split()}
    prose = words & _PROSE if len(words & _PROSE) > 1 else set(map(str.lower, cells)) & _PROSE
    return min(prose | (_KEYWORDS & {name.split(" ")[0] for name in chosen.names}), default=None)


def _are_unlike(chosen: Reading) -> bool:
    """As a setting and its value are, or a checksum and its file."""
    if all(is_number(name) and "." in name for name in chosen.right):
        return len(chosen.pairs) < 2 or not is_one_family(chosen.names)  # as AS 1.10 and 1.20 are
    has_values = all(re.fullmatch(r"\d+(\.\d+){0,2}", name) for name in chosen.right)
    is_keyed = len(chosen.left) == len(chosen.pairs) and not any(map(is_number, chosen.left))
    if has_values and is_keyed and not all(re.fullmatch(r"\w\d*", name) for name in chosen.left):
        return True
    if len(chosen.pairs) == 1 and re.fullmatch(r"[A-Z][a-z]+ [a-z]+\W?", " ".join(chosen.pairs[0])):
        return True  # two words of a sentence
    is_lone = len(chosen.pairs) == 1 and not all(re.search(r"\d|[A-Z]", n) for n in chosen.names)
    marks = set("/\\@<>~*$" + "-_.:" * is_lone)
    return marks & set("".join(chosen.left)) != marks & set("".join(chosen.right))
