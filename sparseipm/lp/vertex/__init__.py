"""Vertices: the dual and primal simplex methods, and crossover from an interior point.

Start with `simplex.optimize`, which alternates the two methods on a `tableau.Tableau`. `crossover` makes the
basis that it starts from. Like the other methods, these only offer points and rays; the driver checks
them.
"""
