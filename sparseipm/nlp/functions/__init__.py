"""The user's callables: how they are stated, called, checked and differenced.

Start at `problem`, which is all that the solver sees of them. `arguments` reads SciPy's forms into the
wrappers of `calls`, and `entries` turns the matrices that they return into fixed sparse patterns.
"""
