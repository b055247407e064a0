"""One transfer on a new connection: the model against Linux. Exits with 1 if a row is missed.

    python -m benchmarks.tcp_model.one_link

`one-link.tsv` has the median, least and most seconds of five transfers over Linux's CUBIC, from
`connect` to the last byte, between two network namespaces with a drop-tail queue of 100 ms.
"""

import csv
import sys
from pathlib import Path
from statistics import median

from benchmarks.tcp_model.driver import Driver

FRAME = 16384
SEEDS = 21  # for a row with loss
TOLERANCE = 0.15
FACTOR_WITH_LOSS = 1.5

Row = dict[str, float]


def rows() -> list[Row]:
    with Path(__file__).with_name("one-link.tsv").open() as file:
        return [
            {k: float(v) for k, v in row.items()} for row in csv.DictReader(file, delimiter="\t")
        ]


def transfer(row: Row, seed: int) -> float:
    link = {"upload": f"{row['mbit']} Mbit", "latency": f"{row['ms']} ms", "loss": row["loss"]}
    driver = Driver("line:2", FRAME, seed, **link)
    for _ in range(int(row["bytes"]) // FRAME):
        driver.send(("0", "1"))
    return max(driver.seconds for _ in driver.arrivals())


def predict(row: Row) -> float:
    return median(transfer(row, seed + 1) for seed in range(SEEDS if row["loss"] else 1))


def holds(row: Row, seconds: float) -> bool:
    if row["loss"]:
        return (
            row["cold_least"] / FACTOR_WITH_LOSS <= seconds <= row["cold_most"] * FACTOR_WITH_LOSS
        )
    return abs(seconds / row["cold"] - 1) <= TOLERANCE


def main() -> int:
    print("loss  Mbit  ms    KiB   Linux  (least to most)   model  ratio")
    missed = 0
    for row in rows():
        seconds = predict(row)
        mark = "" if holds(row, seconds) else "  MISSED"
        missed += bool(mark)
        print(
            f"{row['loss']:4.0%} {row['mbit']:5.0f} {row['ms']:3.0f} {row['bytes'] / 1024:6.0f} "
            f"{row['cold']:7.3f}  {row['cold_least']:6.3f} to {row['cold_most']:6.3f} "
            f"{seconds:7.3f} {seconds / row['cold']:6.2f}{mark}"
        )
    return int(missed > 0)


if __name__ == "__main__":
    sys.exit(main())
