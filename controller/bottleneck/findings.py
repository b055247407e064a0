"""What the search for bottlenecks says."""

from typing import Literal

from msgspec import Struct
from msgspec.structs import replace

FEWEST_PEERS = 3
SHARE = 0.5  # of the source's rate, or of an enclosing group's

Doubt = Literal["", "short", "uneven", "disturbed", "unobserved", "unreadable", "clockless"]
Unit = Literal["slot", "second"]

DOUBTS: dict[str, str] = {
    "short": "the first generation is too short to tell",
    "uneven": "the first generation is too short to tell, as its packets came so unevenly",
    "disturbed": "the attack hid the cause",
    "unobserved": "not all the generations in flight were observed, so there is no telling",
    "clockless": "the stamps order the packets but measure no time, so there is no telling",
    "unreadable": "the log does not bear out its polynomial, so there is no telling",
}


class Remedy(Struct, frozen=True):
    """New links, and what to expect of them if each is as fast as its sender's fastest.

    `before` and `after` are the time from the start until the whole group has the first generation.
    """

    links: list[tuple[str, str]]
    rate: float
    before: float
    after: float
    may_share: bool = False  # the old links look as if they shared a route, which these may too


class Bottleneck(Struct, frozen=True):
    """A group whose joint subspace grew at `rate` between `since` and `until`.

    `links` feed it, and so do the `unnamed` ports, whose senders inference left open. `error` is
    the standard error of the rate. `inside` is the number of the bottleneck that encloses this one.
    """

    behind: list[str]
    links: list[tuple[str, str]]
    rate: float
    error: float = 0.0
    since: float = 0
    until: float = 0
    unnamed: list[tuple[str, int]] = []
    inside: int | None = None
    remedy: Remedy | None = None


class Bottlenecks(Struct, frozen=True):
    """With a `doubt` there may be more than were `found`: among the `undecided` peers, if any."""

    found: list[Bottleneck] = []
    source_rate: float | None = None
    unit: Unit = "slot"
    doubt: Doubt = ""
    undecided: list[str] = []

    def in_seconds(self, stamp: float, origin: float = 0.0) -> "Bottlenecks":
        """The same verdict, where a slot lasts `stamp` seconds and slot 0 is at `origin`."""
        found = [
            replace(
                each,
                rate=each.rate / stamp,
                error=each.error / stamp,
                since=origin + each.since * stamp,
                until=origin + each.until * stamp,
                remedy=each.remedy and _in_seconds(each.remedy, stamp),
            )
            for each in self.found
        ]
        rate = self.source_rate and self.source_rate / stamp
        return replace(self, found=found, source_rate=rate, unit="second")


def _in_seconds(remedy: Remedy, stamp: float) -> Remedy:
    return replace(
        remedy, rate=remedy.rate / stamp, before=remedy.before * stamp, after=remedy.after * stamp
    )
