"""A sweep's answer: a few sentences and one table, for a terminal, a page or a notebook."""

import math
import re
from collections import Counter
from html import escape
from typing import NamedTuple

from subspan.text import printable
from testbed.experiments.sweeps.comparison import FEWEST_SEEDS, Comparison, Contest, Standing
from testbed.experiments.sweeps.statistics import FEW_RUNS
from testbed.experiments.sweeps.stored import Setting, StoredSweep
from testbed.results.wording import counted, listed


class Cell(NamedTuple):
    text: str
    remark: str = ""  # how it stands against the best
    spread: str = ""
    is_best: bool = False


def failed_runs(sweep: StoredSweep) -> int:
    return sum(not run.measures["ok"] for run in sweep.runs)


def sentences(found: Comparison) -> list[str]:
    """Trouble first, then the winners."""
    sweep, said = found.sweep, []
    done = len(sweep.runs)
    if failed := failed_runs(sweep):
        said.append(f"A check failed in {failed:,} of {counted(done, 'run')}: see runs.csv.")
    if done < sweep.planned:
        said.append(f"Only {done:,} of {sweep.planned:,} runs are done.")
    if found.key is None:
        return said
    least = "Fewest packets" if found.cost == "packets" else "Fewest bytes"
    for title, measure in (("Fastest", found.time), (least, found.cost)):
        tell = _winner if len(found.contests) == 1 else _winners
        said.append(f"{title}: {tell(found, measure)}")
    return said


def basis(found: Comparison) -> str:
    counts = sorted({len(setting.runs) for setting in found.sweep.settings}) or [0]
    seeds = counted(counts[-1], "seed")
    said = f"Means over {f'{counts[0]} to ' * (len(counts) > 1)}{seeds}."
    said = "One seed for each setting." if counts == [1] else said
    if found.key is not None and counts[0] < FEWEST_SEEDS:
        said += f" It takes {FEWEST_SEEDS} seeds to tell a difference from chance."
    elif counts[0] < FEW_RUNS and any(each.finding == "chance" for each in _standings(found)):
        said += " With so few, even a large difference can be chance."
    return said + " No check failed." * (not failed_runs(found.sweep))


def as_text(found: Comparison) -> list[str]:
    header, groups = _table(found)
    cells = [row for rows in groups for row in rows]
    widths = [max((len(row[n].text) for row in cells), default=0) for n in range(len(header))]
    names = len(found.sweep.varied())
    texts = [header] + [
        [
            cell.text if n < names else f"{cell.text:>{widths[n]}}  {cell.remark}"
            for n, cell in enumerate(row)
        ]
        for row in cells
    ]
    widths = [max(map(len, column)) for column in zip(*texts, strict=True)]
    table = ["  " + "   ".join(map(str.ljust, row, widths)).rstrip() for row in texts]
    said = list(map(printable, sentences(found)))
    return [*said, *[""] * bool(said), *table, "", basis(found)]


def as_html(found: Comparison) -> str:
    header, groups = _table(found)
    said = "".join(f'<p class="answer">{_html(each)}</p>' for each in sentences(found))
    given = max(0, len(found.sweep.varied()) - 1)  # these columns become headings, to save width
    head = "".join(
        f'<th scope="col">{_html(n).replace(".", ".<wbr>")}</th>' for n in header[given:]
    )
    body = ""
    for contest, rows in zip(found.contests, groups, strict=True):
        title = f'<tr><th scope="rowgroup" colspan="{len(header) - given}">{_html(contest.given)}'
        lines = "".join(f"<tr>{_html_row(row[given:])}</tr>" for row in rows)
        body += f"<tbody>{f'{title}</th></tr>' * bool(given)}{lines}</tbody>"
    table = f'<table class="comparison"><thead><tr>{head}</tr></thead>{body}</table>'
    return f'{said}<div class="wide" tabindex="0">{table}</div><p>{basis(found)}</p>'


def _standings(found: Comparison) -> list[Standing]:
    return [each for contest in found.contests for by in contest.standings.values() for each in by]


def _winner(found: Comparison, measure: str) -> str:
    (contest,), key = found.contests, found.key or ""
    standings = list(zip(contest.settings, contest.standings[measure], strict=True))
    best = [setting for setting, each in standings if each.finding in ("best", "same")]
    if not best:
        return "there is no winner, as every setting left peers without the file."
    amount = found.sweep.unit(measure).amount(best[0].mean(measure) or 0)
    if len(best) == len(standings):
        return f"all are the same, at {amount}."
    names = listed([_quoted(found, each.values[key]) for each in best], "or")
    said = f"{key} = {names}, at {amount}."
    others = [pair for pair in standings if pair[1].finding in ("worse", "chance", "untested")]
    if not others:
        return f"{said} The others left peers without the file."
    rival, standing = min(others, key=lambda pair: (pair[1].finding == "worse", pair[1].excess))
    sure = "which is beyond chance" if standing.finding == "worse" else "which could be chance"
    other = _quoted(found, rival.values[key])
    return f"{said} Choosing {other} adds {_percent(standing.excess)}, {sure}."


def _winners(found: Comparison, measure: str) -> str:
    wins = Counter(_leader(contest, found.key or "", measure) for contest in found.contests)
    names = Counter(name for name, _ in wins.elements() if name)
    cases = counted(len(found.contests), "case")
    if not names:
        return f"no setting wins alone in any of the {cases}."
    told = [f"{_quoted(found, name)} in {count}" for name, count in names.most_common()]
    told[0] += f" of {cases}"
    clear = sum(count for (_, is_clear), count in wins.items() if is_clear)
    how_often = "each" if clear == names.total() else clear or "none"
    if any(each.finding == "untested" for each in _standings(found)) and not clear:
        return f"{found.key} = {listed(told)}. There are too few runs to rule out chance."
    return f"{found.key} = {listed(told)}. The lead is beyond chance in {how_often} of them."


def _quoted(found: Comparison, value: str) -> str:
    """So that a policy called none is not read as a word."""
    return value if found.sweep.is_numeric(found.key or "") else f'"{value}"'


def _leader(contest: Contest, key: str, measure: str) -> tuple[str, bool]:
    """Who wins alone, if anybody does, and whether that is beyond chance."""
    findings = [each.finding for each in contest.standings[measure]]
    if "best" not in findings or "same" in findings:
        return "", False
    is_clear = "worse" in findings and not {"chance", "untested"}.intersection(findings)
    return contest.settings[findings.index("best")].values[key], is_clear


def _table(found: Comparison) -> tuple[list[str], list[list[list[Cell]]]]:
    """The header, and the rows of each contest."""
    sweep, measures = found.sweep, (found.time, found.cost)
    keys = sorted(sweep.varied(), key=lambda key: key == found.key)
    header = [*keys, *(sweep.unit(measure).title for measure in measures)]
    lacking = any(setting.mean("complete_share") != 1 for setting in sweep.settings)
    failing = failed_runs(sweep) > 0
    header += ["Peers that got it"] * lacking + ["Failed runs"] * failing

    def row(contest: Contest, number: int) -> list[Cell]:
        setting = contest.settings[number]
        cells = [Cell(printable(setting.values[key])) for key in keys]
        cells += [_cell(found, setting, m, contest.standings[m][number]) for m in measures]
        share = math.floor(1000 * (setting.mean("complete_share") or 0)) / 10  # never up to 100
        failed = sum(not run.measures["ok"] for run in setting.runs)
        return cells + [Cell(f"{share:g}%")] * lacking + [Cell(str(failed))] * failing

    return header, [[row(each, n) for n in range(len(each.settings))] for each in found.contests]


def _cell(found: Comparison, setting: Setting, measure: str, standing: Standing) -> Cell:
    if not (values := setting.by_seed(measure).values()):
        return Cell("never" if "bytes_sent" in setting.runs[0].measures else "not timed")
    runs, mean, low, high = setting.bounded(measure)
    number, spread = found.sweep.unit(measure).number, ""
    if runs > FEW_RUNS and low is not None and high is not None:
        spread = f"95%: {number(low)} to {number(high)}"
    elif number(min(values)) != number(max(values)):
        spread = f"runs: {number(min(values))} to {number(max(values))}"
    if found.key is None:
        return Cell(number(mean), spread)
    more = f"+{_percent(standing.excess)}"
    remark = {
        "best": "best",
        "same": "best",
        "worse": f"{more}, beyond chance",
        "chance": f"{more}, could be chance",
        "untested": more,
        "unfinished": "unfinished",
    }[standing.finding]
    return Cell(number(mean), remark, spread, remark == "best")


def _percent(share: float) -> str:
    return f"{share:,.0%}" if share >= 0.0995 else f"{share:.1%}"


def _html_row(cells: list[Cell]) -> str:
    parts = []
    for text, remark, spread, is_best in cells:
        shown = f"<b>{_html(text)}</b>" if is_best else _html(text)
        shown += f" <span>{remark}</span>" * bool(remark)
        shown += f" <small>{spread}</small>" * bool(spread)
        parts.append(f'<td class="best">{shown}</td>' if is_best else f"<td>{shown}</td>")
    return "".join(parts)


def _html(text: str) -> str:
    return re.sub(r"(?<=\d) (?=(s|[KMG]iB)\b)", "&nbsp;", escape(printable(text)))
