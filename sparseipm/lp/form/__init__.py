"""From the user's problem to what a method iterates on, and back.

Start at `standard`, the scaled standard form. `intake` is the fast path of validation, `reduction` the way
back from presolve, and `subproblems` the auxiliary problems that are solved after a stall.
"""
