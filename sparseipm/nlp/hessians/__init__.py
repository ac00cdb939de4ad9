"""Models of the Lagrangian's Hessian, each of which solves its own Newton system.

Start at `model`, the contract. `exact` is the user's Hessian. `lbfgs` and `extended_secant` are the two
quasi-Newton formulas; `limited_memory` holds what they share, `scaling` their first matrix, `partitioned` the
constraints' own Hessians, and `routes` their linear algebra. `inertia` factors an indefinite Hessian.
"""
