"""Predictive control of a pendulum through CasADi, warm-started at each step, beside Ipopt.

    python -m benchmarks.races.control_loop

Both solvers start from the last point and multipliers. Times are CPU times for a loop, the least of three.
"""

import time

import casadi as ca
import numpy as np

from sparseipm.interfaces.casadi import nlpsol

HORIZONS, SOLVES, REPEATS = (10, 25, 50), 30, 3
WARM_IPOPT = {
    "warm_start_init_point": "yes",
    "mu_init": 1e-4,
    "warm_start_bound_push": 1e-6,
    "warm_start_mult_bound_push": 1e-6,
    "print_level": 0,
    "sb": "yes",
}


def advance(angle, speed, torque):
    return angle + 0.1 * speed, speed + 0.1 * (torque + ca.sin(angle) - 0.1 * speed)


def pendulum(horizon):
    """The program, whose parameter is the present state, and its bounds."""
    angle, speed, torque = (ca.SX.sym(name, horizon) for name in ("angle", "speed", "torque"))
    state = ca.SX.sym("state", 2)
    after = advance(ca.vertcat(state[0], angle[:-1]), ca.vertcat(state[1], speed[:-1]), torque)
    nlp = {
        "x": ca.vertcat(torque, angle, speed),
        "p": state,
        "f": ca.sumsqr(angle) + 0.1 * ca.sumsqr(speed) + 0.01 * ca.sumsqr(torque),
        "g": ca.vertcat(angle - after[0], speed - after[1]),
    }
    limits = np.repeat([1.5, np.inf, 2.0], horizon)
    return nlp, {"lbx": ca.DM(-limits), "ubx": ca.DM(limits), "lbg": 0, "ubg": 0}


def loop(solver, bounds):
    """Milliseconds and steps for each solve, and the last angle."""
    state, start, steps, started = (1.0, 0.0), {}, 0, time.process_time()
    for _ in range(SOLVES):
        answer = solver(p=state, **bounds, **start)
        statistics = solver.stats()
        assert statistics["success"]
        steps += statistics["iter_count"]
        start = {"x0": answer["x"], "lam_x0": answer["lam_x"], "lam_g0": answer["lam_g"]}
        state = advance(*state, float(answer["x"][0]))
    return 1e3 * (time.process_time() - started) / SOLVES, steps / SOLVES, state[0]


def main():
    print("| horizon | `newton`: steps, in ms | Ipopt: steps, in ms |\n|--:|--:|--:|")
    for horizon in HORIZONS:
        nlp, bounds = pendulum(horizon)
        solvers = nlpsol(nlp), ca.nlpsol("peer", "ipopt", nlp, {"ipopt": WARM_IPOPT, "print_time": False})
        ours, theirs = map(
            min, zip(*([loop(s, bounds) for s in solvers] for _ in range(REPEATS)), strict=True)
        )
        assert abs(ours[2] - theirs[2]) < 1e-5
        print(f"| {horizon} | {ours[1]:.1f} in {ours[0]:.1f} | {theirs[1]:.1f} in {theirs[0]:.1f} |")


if __name__ == "__main__":
    main()
