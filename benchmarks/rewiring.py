"""Table 1 and the guided policy against their targets: python -m benchmarks.rewiring [FOLDER]

It resumes from FOLDER, which may be one that this version's `subspan reproduce` wrote.
"""

import sys
from pathlib import Path

import testbed
from benchmarks.swarm import check
from testbed.experiments.reproduction.table1 import PAPER, PAPERS_POLICIES, SETTINGS


def main(folder="runs/reproduce"):
    cell = {(each.clusters, each.policy): each for each in testbed.reproduce(folder).table}
    papers = [[cell[row, policy] for policy in PAPERS_POLICIES] for row in PAPER]
    farthest = max(abs(each.deviation) for row in papers for each in row)
    slowdown = min(cell[each.clusters, "none"].time / each.time for row in papers for each in row)
    fewest = max(row[-1].rewirings / min(each.rewirings for each in row[:-1]) for row in papers)
    moved = max(row[-1].links_moved / min(each.links_moved for each in row[:-1]) for row in papers)
    met = [
        check("at the fitted n, the farthest cell, in %", 100 * farthest, 15, at_most=True),
        check("no rewiring over any policy, at least", slowdown, 1.7),
        check("Algorithm 3's rewirings over the next fewest", fewest, 1, at_most=True),
        check("Algorithm 3's links moved over the next fewest", moved, 1, at_most=True),
    ]
    for row in ("15,15,100", "15,15,250"):
        guided, random = cell[row, "guided"], cell[row, "random"]
        met.append(check(f"{row}: guided time", guided.time / random.time, 1.05, at_most=True))
        share = 100 * guided.rewirings / random.rewirings
        met.append(check(f"{row}: guided rewirings, in % of random's", share, 20, at_most=True))
    rows = testbed.sweep(
        out=Path(folder) / "healthy",
        grid={"rewiring.policy": ["guided", "random"]},
        seeds=30,
        settings=SETTINGS | {"topology.graph": "overlay:100"},
    )
    guided, random = (row.mean for row in rows if row.measure == "rewirings")
    print(f"overlay:100: guided rewires {guided:.1f} times, random {random:.1f}")
    links = " and ".join(f"{row.mean:.1f}" for row in rows if row.measure == "links_moved")
    print(f"overlay:100: they move {links} links")
    met.append(check("guided rewirings, in % of random's", 100 * guided / random, 10, at_most=True))
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
