import numpy as np
import pytest

from sparseipm import InputError
from sparseipm.bench.profiles import performance_ratios
from sparseipm.bench.records import by_entrant
from sparseipm.bench.regressions import compare
from sparseipm.bench.tables import shifted_mean, table
from tests.bench.support import record


def found(old, new, **options):
    return [regression[:2] for each in compare(old, new, **options) for regression in each.regressions]


def noisy_run(seed, factor=1.0, pace=1.0, load=1.0):
    """Sixty solves of 1 ms to 1 s, with 10% of noise. Waits for a core multiply them by up to `load`."""
    rng = np.random.default_rng(seed)
    busy = (np.geomspace(1e-3, 1, 60) * factor * pace)[:, None] * rng.lognormal(0, 0.1, (60, 3))
    seconds = busy.min(axis=1) * rng.uniform(1, load, 60)
    return [
        record(f"p{i}", seconds=seconds[i], busy_shares=list(busy[i] / seconds[i]), pace=pace)
        for i in range(60)
    ]


@pytest.mark.parametrize(
    ("change", "kind"),
    [
        ({"status": "time_limit"}, "lost solve"),
        ({"status": "crashed", "seconds": None, "iterations": None}, "lost solve"),
        ({"status": "infeasible"}, "lost solve"),
        ({"error": 3e-8}, "lost accuracy"),
        ({"error": None, "objective": 1.001}, "other objective"),
        ({"iterations": 23}, "more iterations"),
        ({"seconds": 0.1}, "more time"),
    ],
)
def test_each_kind_of_regression(change, kind):
    assert found([record()], [record(**change)]) == [(kind, "p")]


@pytest.mark.parametrize(
    "change",
    [
        {"error": 9e-9},
        {"iterations": 22},
        {"seconds": 0.07},
        {"seconds": 0.5, "busy_shares": [0.1]},
        {"seconds": 0.5, "hardware": {"cpu": "slower"}},
        {"entrant": "another method"},
    ],
)
def test_what_is_no_regression(change):
    assert found([record()], [record(**change)]) == []


def test_a_wrong_answer_is_worse_than_none():
    assert found([record(status="time_limit")], [record(status="unbounded")]) == [("wrong answer", "p")]
    assert found([record(status="time_limit")], [record()]) == []


def test_an_iteration_more_everywhere_adds_up():
    old, new = ([record(f"p{i}", iterations=count) for i in range(10)] for count in (20, 21))
    assert found(old, new) == [("more iterations", "(all)")]


@pytest.mark.parametrize("seed", range(1, 11))
def test_a_busy_machine_raises_no_alarm_but_a_slowdown_does(seed):
    assert found(noisy_run(0), noisy_run(seed, pace=1.5, load=5)) == []
    slowed = noisy_run(seed, factor=1.3, pace=1.5, load=5)
    assert ("more time", "(all)") in found(noisy_run(0), slowed)
    assert found(noisy_run(0), slowed, ignore_time=True) == []


def test_says_how_much_of_the_time_was_waiting():
    (comparison,) = compare([record(seconds=1.0)], [record(seconds=4.0, busy_shares=[0.25])])
    assert comparison.notes == ["the new run waited 75% of its time for a core, which is not judged"]


def test_an_unfinished_run_does_not_pass_but_a_subset_does():
    old = [record("a"), record("b")]
    assert found(old, [record("a", planned=2)]) == [("unfinished run", "(all)")]
    assert found(old, [record("a", planned=1)]) == []


@pytest.mark.parametrize("other", [record("q"), record(fingerprint="2", file_checksum="2")])
def test_runs_of_different_problems_cannot_be_compared(other):
    with pytest.raises(InputError, match="in common"):
        compare([record(fingerprint="1", file_checksum="1")], [other])


def test_shifted_mean():
    assert shifted_mean([0, 3], 1) == pytest.approx(1)
    assert shifted_mean([], 1) is None


def test_performance_ratios():
    ours = [record("a", seconds=1), record("b", seconds=6), record("c", error=1e-3), record("only ours")]
    theirs = [record(name, entrant="f", seconds=2) for name in "ab"] + [
        record("c", entrant="f", status="crashed")
    ]
    ratios = performance_ratios(by_entrant(ours + theirs))
    assert (list(ratios["e"]), list(ratios["f"])) == ([1, 3, np.inf], [1, 2, np.inf])


def test_a_name_cannot_break_a_table():
    lines = table(("name", "n"), [("a|b\n", 1)], markdown=True).splitlines()
    assert lines[1:] == ["| --------- | --: |", r"| 'a\|b\\n' |   1 |"]
