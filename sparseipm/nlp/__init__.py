"""Nonlinear programs: one barrier loop, with the Hessian model and the step control as parts.

Start at `minimize`, which reads the arguments into a `functions.problem.Problem`. `driver` runs the attempts
of its table until one gives a status. Each run follows the iterates of `barrier`, on the scaled `form`, and
`record` judges each by `optimality`, on the problem as the user gave it and in the objective's own `unit`.
"""
