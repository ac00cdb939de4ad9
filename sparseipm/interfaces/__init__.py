"""sparseipm behind SciPy, CVXPY, PuLP and Pyomo. Only a front end's own module imports that front end."""
