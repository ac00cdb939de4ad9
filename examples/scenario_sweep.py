"""A sweep of scenarios over Dask. Needs `pip install "dask[distributed]"`.

The base case is solved once. The `Solver` is then pickled with its basis, so every scenario starts from that
optimum, on whichever worker it lands. For a real cluster, give `Client` the scheduler's address.
"""

import pickle

import numpy as np
from distributed import Client, LocalCluster

import sparseipm
from sparseipm.generate import production_plan

SCENARIOS = 8


def solve_scenario(seed, pickled):
    """Every cost moves by a few percent."""
    # A worker's tasks share their arguments, so each takes a solver of its own from the bytes.
    solver = pickle.loads(pickled)
    costs = solver.problem.c
    solver.set_costs(
        np.arange(len(costs)), costs * np.random.default_rng(seed).lognormal(0, 0.02, len(costs))
    )
    result = solver.solve()
    return result.status, result.objective, result.pivots


def sweep(client, solver):
    pickled = client.scatter(pickle.dumps(solver), broadcast=True)
    return client.gather(client.map(solve_scenario, range(SCENARIOS), pickled=pickled))


if __name__ == "__main__":
    solver = sparseipm.Solver(production_plan(periods=4), threads=1)
    print(f"base case:  {solver.solve().objective:,.0f}")
    cluster = LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None)
    with cluster, Client(cluster) as client:
        for seed, (status, objective, pivots) in enumerate(sweep(client, solver)):
            print(f"scenario {seed}: {objective:,.0f} ({status}, pivots: {pivots})")
