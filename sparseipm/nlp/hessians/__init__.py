"""Models of the Lagrangian's Hessian, each of which solves its own Newton system.

Start at `model`, the contract. `exact` is the user's Hessian. `lbfgs` and `extended_secant` are the two
quasi-Newton formulas; `limited_memory` holds what they share, and `routes` their linear algebra.
"""
