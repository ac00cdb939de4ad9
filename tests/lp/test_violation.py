"""The cheapest repair of an infeasible problem, and the summaries of its proof and its conflict."""

import highspy
import numpy as np
import pytest

from benchmarks.problems.large_families import energy
from sparseipm import InputError, LinearProgram, QuadraticProgram, conflict, least_violation, solve
from sparseipm.lp.verdict.explain import grouped, stem

inf = np.inf
HOURS, BUSES = 24, 4
EACH_HOUR = ("balance", "storage", "wind_use", "solar_use", "gas_use", "charging", "discharging", "reservoir")


def capped_energy():
    """An energy system that may build little, and so cannot do without gas, under a cap of zero."""
    lp, hourly = energy(HOURS, buses=BUSES), HOURS * BUSES
    flows = (lp.A.shape[0] - 8 * hourly - 1) // 2
    rows = [*((name, hourly) for name in EACH_HOUR), ("forward", flows), ("backward", flows)]
    columns = [(name, hourly) for name in ("wind", "solar", "gas", "charge", "discharge", "level")]
    columns += [("flow", flows), *((name, BUSES) for name in ("turbines", "panels", "plants", "batteries"))]
    columns += [("lines", flows // HOURS)]
    lp.row_names = (*(f"{name}[{k}]" for name, count in rows for k in range(count)), "co2_cap")
    lp.col_names = tuple(f"{name}[{k}]" for name, count in columns for k in range(count))
    lp.col_upper[[name.startswith(("turbines", "panels")) for name in lp.col_names]] = 1000.0
    lp.row_upper[-1] = 0.0
    return lp


def test_the_message_names_the_families_in_the_proof():
    result = solve(capped_energy())
    assert result.status == "infeasible" and len(result.message) < 1000
    assert "rows balance*" in result.message and "bounds turbines*" in result.message
    assert result.message.index("row co2_cap <= 0") < result.message.index("rows wind_use*")


def test_a_problem_without_names_gets_no_summary():
    assert solve(LinearProgram([1], [[1]], row_upper=-1)).message.endswith("the ray proves it")


def test_an_improving_ray_is_summarised_too():
    assert (
        "column y moves by +1"
        in solve(LinearProgram([0, -1], col_upper=[1, inf], col_names=["x", "y"])).message
    )


def test_a_conflict_is_printed_by_family():
    names = [f"make_{k}" for k in range(30)]
    lp = LinearProgram(np.ones(30), np.ones((1, 30)), 31, col_upper=1, row_names=["need"], col_names=names)
    assert str(conflict(lp)).splitlines()[1:] == [
        "  row need >= 31",
        "  30 bounds make*, such as make_0 <= 1",
    ]


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        *((name, "flow") for name in ("flow[3,a]", "flow(3)", "flow_3_a", "flow3", "flow_(1,_2)", "flow#4")),
        *((name, name) for name in ("co2_cap", "R0042", "x7", "12", "", "[1]")),
        ("co2[2030]", "co2"),
        ("x_1_2", "x"),
        ("c_e_balance(1_2)_", "c_e_balance"),
    ],
)
def test_stems(name, expected):
    assert stem(name) == expected


def test_words_are_indices_only_where_there_are_many():
    names = [f"demand_{town}_{month}" for town in "abcdefg" for month in "tuvwxyz"]
    assert list(grouped([*names, "co2_cap", "co2_price"])) == ["demand", "co2_cap", "co2_price"]


def test_the_least_cap_is_the_least_use_of_gas():
    lp = capped_energy()
    found = least_violation(lp, {"co2_cap": 1}, row_weight=inf, col_weight=inf)
    assert lp.row_upper[-1] == 0.0
    lp.c, lp.row_upper[-1] = lp.A[[-1]].toarray().ravel(), inf
    least = solve(lp).objective
    assert found.rows == {"co2_cap": (0.0, pytest.approx(least))} and not found.columns
    assert found.total == pytest.approx(least)
    assert solve(found.problem).status == "optimal"


def least_by_highs(lp, costs):
    """With the variables' bounds as rows, which is not how the product states the program."""
    A = np.vstack((np.eye(len(lp.c)), lp.A.toarray()))
    highs = highspy.Highs()
    highs.silent()
    x = [highs.addVariable(-inf, inf) for _ in lp.c]
    bounds = np.r_[lp.col_lower, -lp.col_upper, lp.row_lower, -lp.row_upper]
    columns = len(lp.c)
    order = np.r_[np.tile(np.arange(columns), 2), np.tile(np.arange(columns, len(A)), 2)]
    signs = np.repeat([1, -1, 1, -1], [columns, columns, lp.A.shape[0], lp.A.shape[0]])
    for k, sign, bound in zip(order, signs, bounds, strict=True):
        if np.isfinite(bound):
            miss = highs.addVariable(0, inf, costs[k]) if costs[k] < inf else highs.addVariable(0, 0)
            highs.addConstr(highs.qsum(sign * a * v for a, v in zip(A[k], x, strict=True)) + miss >= bound)
    highs.run()
    return highs.getObjectiveValue() if highs.getModelStatus() == highspy.HighsModelStatus.kOptimal else None


@pytest.mark.parametrize("seed", range(40))
def test_random_problems_with_crossed_and_fixed_bounds(seed):
    rng, (rows, columns) = np.random.default_rng(seed), (6, 4)
    lower = rng.integers(-4, 5, rows + columns).astype(float)
    upper = lower + rng.choice([-1, 0, 1, 3, inf], len(lower))
    lower[rng.random(len(lower)) < 0.2] = -inf
    A, costs = rng.integers(-2, 3, (rows, columns)), rng.choice([0, 0.5, 1, 2, 7, inf], len(lower))
    bounds = lower[columns:], upper[columns:], lower[:columns], upper[:columns]
    lp = QuadraticProgram(np.eye(columns), np.ones(columns), A, *bounds)
    names = [f"x{j}" for j in range(columns)] + [f"r{i}" for i in range(rows)]
    found, least = least_violation(lp, dict(zip(names, costs, strict=True))), least_by_highs(lp, costs)
    if least is None:
        assert (found.status, found.problem) == ("infeasible", None) and np.isnan(found.total)
        return
    assert found.total == pytest.approx(least, abs=1e-8)
    new, changes = found.problem, np.array([(found.columns | found.rows).get(k, (0, 0)) for k in names])
    assert np.allclose(np.r_[new.col_lower, new.row_lower], lower + changes[:, 0])
    assert np.allclose(np.r_[new.col_upper, new.row_upper], upper + changes[:, 1])
    assert (new.row_lower - 1e-9 <= A @ found.x).all() and (A @ found.x <= new.row_upper + 1e-9).all()
    assert isinstance(new, QuadraticProgram) and solve(new).status == "optimal"


def small(**changes):
    names = {"row_names": ["demand_may"], "col_names": ["gas[1]", "gas[2]", "gas_extra[1]"]}
    return LinearProgram([1, 1, 1], [[1, 1, 1]], **{"row_lower": 4, "col_upper": 1} | names | changes)


@pytest.mark.parametrize(
    ("weights", "moved"),
    [
        ({"demand": 0.5}, "demand_may"),
        ({"demand": 9, "gas": 9}, "gas_extra[1]"),
        ({"gas[2]": 2, "*": 9}, "gas[2]"),
        ({"gas_*": 2e-12, "g*": 3e-12, "demand_may": 4e-12}, "gas_extra[1]"),
    ],
)
def test_the_most_specific_key_sets_a_weight(weights, moved):
    found = least_violation(small(), weights)
    assert list(found.rows | found.columns) == [moved]


def test_a_feasible_problem_needs_no_change():
    found = least_violation(small(row_lower=2))
    assert (found.status, found.total, found.rows, found.columns) == ("optimal", 0.0, {}, {})


def test_fixed_bounds_in_conflict_are_named():
    found = least_violation(small(), {"*": inf})
    assert found.status == "infeasible" and "demand_may >= 4" in found.message


def test_a_limit_gives_its_status_and_no_repair():
    found = least_violation(capped_energy(), time_limit=0)
    assert (found.status, found.x, found.problem) == ("time_limit", None, None)


@pytest.mark.parametrize("weights", [{"gsa": 1}, {"gas": -1}, {"gas": np.nan}, {"gas": "1"}, {0: 1}, [1, 2]])
def test_bad_weights(weights):
    with pytest.raises(InputError, match="weight"):
        least_violation(small(), weights)


def test_what_cannot_be_repaired_or_reported():
    with pytest.raises(InputError, match="demand_may"):
        least_violation(small(row_lower=inf))
    with pytest.raises(InputError, match="repeated"):
        least_violation(small(col_names=["a", "a", "b"]))
