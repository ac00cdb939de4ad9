"""Nonlinear programs: one barrier loop, with the Hessian model and the step control as parts.

Start at `minimize`, which reads the arguments into a `functions.problem.Problem`. `driver` chooses the runs.
In each, `run` follows the iterates of `barrier` on the scaled `form`, and `record` judges them by
`optimality`, on the problem as the user gave it and in the objective's own `unit`.
"""
