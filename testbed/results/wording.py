"""Numbers, names and lists as a sentence has them."""

from collections.abc import Mapping, Sequence


def counted(count: int, thing: str) -> str:
    """
    >>> counted(1, "peer"), counted(1200, "peer")
    ('1 peer', '1,200 peers')
    """
    return f"{count:,} {thing}{'s' * (count != 1)}"


def listed(items: Sequence[str], last: str = "and") -> str:
    """
    >>> listed(["a"]), listed(["a", "b", "c"], "or")
    ('a', 'a, b or c')
    """
    return f" {last} ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def named(name: str, labels: Mapping[str, str]) -> str:
    return name if labels.get(name, name) == name else f"{name} ({labels[name]})"


def seconds_in_words(seconds: float) -> str:
    """
    >>> seconds_in_words(0.57512), seconds_in_words(1234.6)
    ('0.575 s', '1,235 s')
    """
    return f"{seconds:,.0f} s" if seconds >= 100 else f"{seconds:.3g} s"


def size_in_words(size: float) -> str:
    """In powers of 1,024, unless the size was plainly given in powers of 1,000.

    >>> size_in_words(12), size_in_words(1536), size_in_words(746_000), size_in_words(2e6)
    ('12 bytes', '1.5 KiB', '746 kB', '2 MB')
    """
    for unit, name in ((10**9, "GB"), (10**6, "MB"), (1000, "kB")):
        if unit <= size < 1000 * unit and size % unit == 0:
            return f"{size / unit:g} {name}"
    for name in ("bytes", "KiB", "MiB"):
        if size < 1024:
            return f"{round(size, 1):g} {name}"
        size /= 1024
    return f"{round(size, 1):g} GiB"
