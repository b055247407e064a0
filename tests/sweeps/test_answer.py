"""A sweep's answer, on runs made up so that it is known."""

import random
import re

import msgspec
import pytest

import testbed
from testbed.experiments.sweeps import answer, charts
from testbed.experiments.sweeps.comparison import compare
from testbed.experiments.sweeps.journal import Entry, Plan
from testbed.experiments.sweeps.notebook import Sweep
from testbed.experiments.sweeps.statistics import differs_from_zero
from testbed.experiments.sweeps.stored import Setting, StoredSweep
from tests.support import subspan

LUCK = [1.0, 3.0, 2.0, 5.0]  # of each seed's network: far more than the schemes differ by


def setting(values, times, received=2**20, **measures):
    runs = []
    for seed, time in enumerate(times):
        found = {"ok": 1.0, "complete_share": 1.0, "bytes_sent": 9e6, "bound_seconds": 0.1}
        found |= {"bytes_received": received + seed, **measures}
        found |= {} if time is None else {"seconds_p99": time}
        curve = [time and time * (0.5 + rank / 200) for rank in range(100)]
        runs.append(Entry(str(values), seed, "", found, curve))
    return Setting(values if isinstance(values, dict) else {"content.scheme": values}, runs)


def compared(*settings):
    planned = sum(len(each.runs) for each in settings)
    return compare(StoredSweep(list(settings[0].values), list(settings), planned))


def schemes():
    return compared(
        setting("steady", [t * (1.11 + n / 1000) for n, t in enumerate(LUCK)], 2**19),
        setting("quick", LUCK),
        setting("erratic", [2.5, 2.0, 4.0, 4.0], 2**21),
    )


def store(found, folder):
    points = [(each.runs[0].point, each.values) for each in found.sweep.settings]
    seeds = sorted({run.seed for run in found.sweep.runs})
    (folder / "sweep.json").write_bytes(msgspec.json.encode(Plan(1, points, seeds)))
    (folder / "runs.jsonl").write_bytes(msgspec.json.Encoder().encode_lines(found.sweep.runs))
    return folder


def findings(found):
    return [[each.finding for each in c.standings[found.time]] for c in found.contests]


def test_pairing_by_seed_sees_a_small_steady_gap_and_doubts_a_larger_erratic_one():
    assert findings(schemes()) == [["worse", "best", "chance"]]
    assert answer.as_text(schemes()) == [
        'Fastest: content.scheme = "quick", at 2.75 s. '
        'Choosing "erratic" adds 14%, which could be chance.',
        'Fewest bytes: content.scheme = "steady", at 0.500 MiB. '
        'Choosing "quick" adds 100%, which is beyond chance.',
        "",
        "  content.scheme   Time until 99% have it (s)    Received by each peer (MiB)",
        "  steady           3.06  +11%, beyond chance     0.500  best",
        "  quick            2.75  best                     1.00  +100%, beyond chance",
        "  erratic          3.12  +14%, could be chance    2.00  +300%, beyond chance",
        "",
        "Means over 4 seeds. With so few, even a large difference can be chance. No check failed.",
    ]


def test_the_test_turns_at_students_tabled_point():
    def with_t(t):  # four values with a standard error of 1
        return [t + sign * 3**0.5 for sign in (1, 1, -1, -1)]

    assert differs_from_zero(with_t(3.19), 0.05) and not differs_from_zero(with_t(3.17), 0.05)
    assert differs_from_zero(with_t(5.85), 0.01) and not differs_from_zero(with_t(5.83), 0.01)


def test_settings_that_are_alike_seldom_differ_beyond_chance():
    draw, alarms = random.Random(1), 0
    for _ in range(200):
        alike = [setting(name, [draw.gauss(9, 1) for _ in range(5)]) for name in "abcde"]
        alarms += "worse" in findings(compared(*alike))[0]
    assert alarms <= 200 * 0.05


def test_two_seeds_are_too_few_to_judge():
    found = compared(setting("a", [1, 2]), setting("b", [11, 12]))
    assert findings(found) == [["best", "untested"]]
    assert "It takes 3 seeds" in answer.basis(found)


def test_a_setting_that_leaves_peers_without_the_file_cannot_win():
    lossy = setting("lossy", [0.1, 0.1, None], 10, ok=0.0, complete_share=0.9999)
    text = "\n".join(answer.as_text(compared(lossy, setting("whole", [1, 2, 3]))))
    assert text.startswith("A check failed in 3 of 6 runs") and text.count('= "whole"') == 2
    assert re.search(r"lossy +never .* unfinished +99.9% +3\n", text)

    def in_slots(name, time, share):
        found = {"ok": 1, "complete_share": share, "mean_collection_time": time, "packets": 9}
        return Setting({"rewiring.policy": name}, [Entry(name, 1, "", found)])

    assert findings(compared(in_slots("a", 1, 0.5), in_slots("b", 9, 1))) == [
        ["unfinished", "best"]
    ]


def by_size():
    return compared(
        *(
            setting({"content.scheme": name, "content.size": size}, [time * t for t in LUCK])
            for name, times in (("a", (1, 2, 30)), ("b", (2, 4, 6)))
            for size, time in zip(("512", "16 KiB", "2 MiB"), times, strict=True)
        )
    )


def test_schemes_are_compared_within_each_size_which_gets_an_axis_of_numbers():
    found = by_size()
    assert findings(found)[0][0] == findings(found)[2][1] == "best"
    assert '"a" in 2 of 3 cases and "b" in 1.' in answer.sentences(found)[0]
    layer = next(charts.measure_figures(found)).chart.to_dict(validate=False)["layer"][0]
    x = layer["encoding"]["x"]
    assert (x["type"], x["scale"]["type"]) == ("quantitative", "log")
    assert x["axis"]["values"] == [512, 2**14, 2**21] and "512 bytes" in x["axis"]["labelExpr"]


def test_the_intervals_shown_stay_within_what_is_possible():
    shares = [{"useful_share": float(n > 0), "packets": 9 * (n < 1)} for n in range(6)]
    found = compared(Setting({}, [Entry("", n, "", each) for n, each in enumerate(shares)]))
    bars = {f.name: f.chart.layer[0].data["values"][0] for f in charts.measure_figures(found)}
    assert (bars["useful_share"]["high"], bars["packets"]["low"]) == (100, 0)
    assert bars["packets"]["high"] == pytest.approx(1.5 + 2.571 * 1.5, abs=0.01)


@pytest.mark.parametrize(("seeds", "dots", "bars"), [(5, 5, 0), (6, 0, 1)])
def test_a_few_runs_are_drawn_as_points_and_many_as_a_bar(seeds, dots, bars):
    chart = next(charts.measure_figures(compared(setting("a", range(1, seeds + 1))))).chart
    assert [len(layer.data["values"]) for layer in chart.layer] == [bars, dots, 1]


def test_no_two_curves_look_alike():
    found = compared(*(setting(f"scheme {n}", [n + 1]) for n in range(12)))
    lines = next(charts.leading_figures(found)).chart.to_dict(validate=False)["layer"][-1]
    colours, dashes = (
        lines["encoding"][each]["scale"]["range"] for each in ("color", "strokeDash")
    )
    assert len(set(zip(colours, map(tuple, dashes), strict=True))) == 12


def test_runs_and_rows_have_numbers_as_numbers():
    sweep = Sweep(by_size())
    assert len(sweep.runs) == 24 and dict(sweep[-1])["content.size"] == 2**21
    first = {"content.scheme": "a", "content.size": 512, "seed": 0, "seconds_p99": 1.0}
    assert first.items() <= sweep.runs[0].items()


@pytest.mark.slow
def test_a_sweep_goes_into_a_dataframe_in_one_call():
    pandas = pytest.importorskip("pandas")
    settings = {"topology.graph": "line:3", "content.size": 64}
    grid = {"network.latency": ["10 ms", "50 ms"]}
    sweep = testbed.sweep(grid=grid, seeds=2, settings=settings, jobs=1)
    runs, means = pandas.DataFrame(sweep.runs), pandas.DataFrame(sweep)
    assert runs.select_dtypes("number").shape == runs.shape
    times = runs.groupby("network.latency")["seconds_p99"].mean()
    assert list(times.index) == [0.01, 0.05] and times[0.05] > times[0.01]
    assert list(means[means.measure == "seconds_p99"]["mean"]) == pytest.approx(list(times))


@pytest.mark.slow
def test_one_command_compares_the_schemes(tmp_path):
    keys = ["topology.graph=regular:8,4", "content.size=20kB", "network.latency=10ms"]
    flags = ["--grid", "content.scheme=coded,gossipsub", "--seeds", 1, "--jobs", 1]
    done = subspan("sweep", *flags, *(f"--set={key}" for key in keys), "--out", tmp_path)
    assert done.stdout.startswith("Fastest: ") and "Received by each peer (KiB)" in done.stdout
    names = [path.name for path in testbed.report(tmp_path, export="svg")]
    assert names[1:3] == ["finished.svg", "time_against_bytes.svg"]


def test_an_unfinished_sweep_says_so(tmp_path):
    (store(schemes(), tmp_path) / "runs.jsonl").write_text("")
    assert "Only 0 of 12 runs are done" in testbed.report(tmp_path)[0].read_text()


def test_two_seeds_make_no_claim_about_chance():
    grid = [(size, scheme) for size in ("1", "2") for scheme in ("a", "b")]
    found = compared(
        *(
            setting({"content.size": size, "content.scheme": name}, [1 + (name == "b"), 3.0])
            for size, name in grid
        )
    )
    assert "too few runs to rule out chance" in answer.sentences(found)[0]
