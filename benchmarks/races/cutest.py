"""The Hock–Schittkowski problems, or other CUTEst problems, by each nonlinear method.

    python -m benchmarks.races.cutest                 # needs hock-schittkowski.csv in SPARSEIPM_DATA
    python -m benchmarks.races.cutest --others 100    # small problems from the rest of the collection

Each success is checked here again, from the problem's own functions. The functions evaluate slowly, so
this counts gradients and does not time.
"""

import argparse
import csv
import statistics
import warnings

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint

import sparseipm
from sparseipm.bench.catalogue import local_copy
from sparseipm.nlp.barrier import METHODS

TOL = 1e-6
# An objective within this of the best known, relative to max(1, |best|), is at it.
SAME_OBJECTIVE = 1e-4
REFERENCES = "hock-schittkowski.csv"


def load(name):
    """The arguments of `minimize` for a problem of the S2MPJ collection."""
    from optiprofiler.problem_libs.s2mpj.s2mpj_tools import s2mpj_load

    p = s2mpj_load(name)
    constraints = []
    if p.m_linear_ub:
        constraints.append(LinearConstraint(p.aub, -np.inf, p.bub))
    if p.m_linear_eq:
        constraints.append(LinearConstraint(p.aeq, p.beq, p.beq))
    for count, fun, jac, hessians, lower in (
        (p.m_nonlinear_ub, p.cub, p.jcub, p.hcub, -np.inf),
        (p.m_nonlinear_eq, p.ceq, p.jceq, p.hceq, 0.0),
    ):
        if count:

            def hess(x, weights, hessians=hessians):
                return sum(w * h for w, h in zip(weights, hessians(x), strict=True))

            constraints.append(NonlinearConstraint(fun, lower, 0.0, jac=jac, hess=hess))
    bounds = Bounds(p.xl, p.xu)
    return {
        "fun": p.fun,
        "x0": p.x0,
        "jac": p.grad,
        "hess": p.hess,
        "bounds": bounds,
        "constraints": constraints,
    }


def kkt_error(problem, result):
    """The least tol for which a result keeps the promise of success, by dense algebra of its own."""
    x, n = result.x, len(result.x)
    bounds = problem.get("bounds") or Bounds()
    blocks = [(x, np.eye(n), bounds.lb, bounds.ub)]
    constraints = problem.get("constraints", [])
    for c in constraints if isinstance(constraints, list) else [constraints]:
        value, jacobian = (c.A @ x, c.A) if isinstance(c, LinearConstraint) else (c.fun(x), c.jac(x))
        jacobian = jacobian.toarray() if hasattr(jacobian, "toarray") else jacobian
        blocks.append((np.atleast_1d(value), np.atleast_2d(jacobian), c.lb, c.ub))
    value, J = np.concatenate([b[0] for b in blocks]), np.vstack([b[1] for b in blocks])
    lower, upper = (np.concatenate([np.broadcast_to(b[k], len(b[0])) for b in blocks]) for k in (2, 3))
    y, gradient = np.concatenate((result.bound_multipliers, result.multipliers)), problem["jac"](x)
    rounding = 1e-13 * (np.abs(value) + np.abs(J) @ np.abs(x))
    nearest = np.clip(value, lower, upper)
    primal = (np.abs(value - nearest) - rounding) / (10 * (1 + np.abs(nearest)))
    dual = np.abs(gradient - J.T @ y) / (1 + np.abs(gradient) + np.abs(J.T) @ np.abs(y)) - 1e-13
    counted = (y != 0) & (lower < upper)
    distance = (np.abs(value - np.where(y > 0, lower, upper)) - rounding)[counted]
    products = np.abs(y[counted]) * distance / max(1, abs(problem["fun"](x)))
    return max(primal.max(), dual.max(), products.max(initial=0))


def run(problem, method, **options):
    """The result, and whether it is a success that passes the check."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # the problems overflow at some trial points
        result = sparseipm.minimize(**problem, method=method, tol=TOL, **options)
        if result.success and not kkt_error(problem, result) <= TOL:
            raise AssertionError(f"{method} claims a success that the check refuses")
    return result


def is_at(objective, best):
    return objective <= best + SAME_OBJECTIVE * max(1.0, abs(best))


def references(path):
    with open(path, newline="") as lines:
        return {row["name"]: row for row in csv.DictReader(lines)}


def others(count):
    """Evenly spaced names among the small problems that have an objective and are not Hock–Schittkowski's."""
    from optiprofiler.problem_libs.s2mpj.s2mpj_tools import s2mpj_select

    names = s2mpj_select({"ptype": "ubln", "maxdim": 30, "maxcon": 30, "oracle": 2})
    names = sorted(name for name in names if not name.startswith("HS"))
    return [names[k * len(names) // count] for k in range(count)] if count < len(names) else names


def summary(method, results, known):
    """A row of the table. Where no best value is on record, it is the least that a method reached."""
    solved = {name: each[method] for name, each in results.items() if each[method].success}
    at_best, ratios = 0, []
    for name, result in solved.items():
        row = known.get(name, {})
        best = row.get("best_objective") or min(r.fun for r in results[name].values() if r.success)
        at_best += is_at(result.fun, float(best))
        if ipopt := row.get("ipopt_exact_gradients" if method == "newton" else "ipopt_lbfgs_gradients"):
            ratios.append(result.njev / int(ipopt))
    common = [each[method] for each in results.values() if all(r.success for r in each.values())]
    cells = [method, f"{len(solved)} of {len(results)}", at_best]
    for counts in ([r.njev for r in common], [r.nfev for r in common]):
        cells.append(f"{statistics.geometric_mean(counts):.1f}" if counts else "")
    cells.append(f"{statistics.geometric_mean(ratios):.2f}" if ratios else "")
    return "| " + " | ".join(map(str, cells)) + " |"


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("names", nargs="*", help="only these problems")
    parser.add_argument("--others", type=int, metavar="COUNT", help="so many other problems")
    parser.add_argument("--methods", nargs="+", choices=METHODS, default=METHODS)
    parser.add_argument("--max-iterations", type=int)
    parser.add_argument("--memory", type=int)
    parser.add_argument("--sizing", type=float)
    options = vars(parser.parse_args())
    names, count, methods = (options.pop(key) for key in ("names", "others", "methods"))
    known = references(path) if (path := local_copy(REFERENCES)) else {}
    if not (names := names or (others(count) if count else list(known))):
        parser.error(f"set SPARSEIPM_DATA to a folder that holds {REFERENCES}")
    results = {}
    for name in names:
        problem = load(name)
        results[name] = {method: run(problem, method, **options) for method in methods}
        cells = (f"{r.outcome:15} {r.fun:15.8g} {r.njev:5}" for r in results[name].values())
        print(f"{name:11}", *cells, sep="  ", flush=True)
    print("\n| method | converged | at the best value | gradients | objectives | gradients ÷ Ipopt's |")
    print("|---" + "|--:" * 5 + "|", *(summary(method, results, known) for method in methods), sep="\n")


if __name__ == "__main__":
    main()
