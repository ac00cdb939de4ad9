"""Whole calls through SciPy, COBRApy and PyPSA, beside each one's default solver, in CPU time on one thread.

The times include the front end's own work. The difference is the largest between the two answers, relative
to max(1, |answer|).
"""

import argparse
import logging
import time
import warnings
from functools import partial
from importlib.resources import files

import numpy as np

import sparseipm
from sparseipm.bench.tables import ratio, table

# Of a genome-scale model's reactions and genes, every so many are analysed.
STRIDE = 10


def scipy_cases():
    import scipy.optimize

    random = np.random.default_rng(0)
    problem = -random.uniform(1, 2, 4), random.uniform(0, 1, (20, 4)), random.uniform(1, 2, 20)

    def calls(linprog):
        return [linprog(*problem).x for _ in range(500)]

    title = "linprog, 20 rows and 4 columns, 500 calls"
    yield title, "HiGHS", partial(calls, sparseipm.linprog), partial(calls, scipy.optimize.linprog)


def cobra_cases():
    import cobra
    from cobra.flux_analysis import flux_variability_analysis, single_gene_deletion

    from sparseipm.interfaces import optlang

    def variability(model, stride):
        return flux_variability_analysis(model, model.reactions[::stride], processes=1)

    def knockouts(model, stride):
        found = single_gene_deletion(model, model.genes[::stride], processes=1)
        return found.set_index(found.ids.map(min)).sort_index().growth.fillna(-1)

    for name, stride in (("textbook", 1), ("iJO1366", STRIDE)):
        theirs = cobra.io.read_sbml_model(str(files("cobra.data") / f"{name}.xml.gz"))
        ours = theirs.copy()
        ours.solver = optlang
        for analyse, title in (
            (variability, f"flux variability of {len(ours.reactions[::stride])} reactions"),
            (knockouts, f"{len(ours.genes[::stride])} gene knockouts"),
        ):
            yield f"{name}, {title}", "GLPK", partial(analyse, ours, stride), partial(analyse, theirs, stride)


def pypsa_cases():
    from sparseipm.interfaces.linopy import register

    def objective(solver):
        network = ring(buses=10, hours=96)
        network.optimize(
            solver_name=solver, solver_options={"threads": 1}, log_to_console=False, progress=False
        )
        return network.objective

    register()
    yield (
        "PyPSA, 10 buses for 96 hours",
        "HiGHS",
        partial(objective, "sparseipm"),
        partial(objective, "highs"),
    )


def ring(buses, hours):
    """Each bus has a load, and may build wind, gas, a battery and the line to the next."""
    import pypsa

    random, network = np.random.default_rng(0), pypsa.Network()
    network.set_snapshots(range(hours))
    names = [f"bus {k}" for k in range(buses)]
    day = np.sin(np.arange(hours) * np.pi / 12)[:, np.newaxis]
    wind = np.abs(np.sin(random.normal(0, 0.15, (hours, buses)).cumsum(axis=0)))
    built = {"bus": names, "p_nom_extendable": True}
    ends = {"bus0": names, "bus1": names[1:] + names[:1]}
    network.add("Bus", names)
    network.add("Line", names, **ends, x=0.1, s_nom_extendable=True, capital_cost=100)
    network.add("Load", names, bus=names, p_set=random.uniform(80, 120, (hours, buses)) + 30 * day)
    network.add("Generator", names, suffix=" wind", **built, capital_cost=2500, p_max_pu=wind)
    network.add("Generator", names, suffix=" gas", **built, capital_cost=1000, marginal_cost=70)
    network.add("StorageUnit", names, **built, capital_cost=900, max_hours=6, efficiency_store=0.9)
    return network


def timed(call):
    started = time.process_time()
    answer = np.asarray(call(), float)
    return time.process_time() - started, answer


def rows(cases):
    for title, peer, ours, theirs in cases:
        (our_time, one), (their_time, other) = (
            min(timed(call), timed(call), key=lambda run: run[0]) for call in (ours, theirs)
        )
        difference = np.max(np.abs(one - other) / np.maximum(1, np.abs(other)))
        yield (
            title,
            peer,
            f"{their_time:.2f}",
            f"{our_time:.2f}",
            ratio(their_time, our_time),
            f"{difference:.0e}",
        )


def main():
    cases = {"scipy": scipy_cases, "cobra": cobra_cases, "pypsa": pypsa_cases}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=cases, default=list(cases), help="(default: all)")
    chosen = parser.parse_args().only
    logging.disable(logging.WARNING)
    warnings.simplefilter("ignore")
    header = "case", "default solver", "its seconds", "our seconds", "speed-up", "difference"
    print(table(header, rows(case for name in chosen for case in cases[name]()), markdown=True))


if __name__ == "__main__":
    main()
