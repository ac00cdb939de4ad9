"""Is this point optimal, and is this ray a certificate? Nothing here knows a method.

Start at `judge`, which adds checked points and rays to an `outcome`. The checks are in `optimality` and
`certificates`, always on the problem as the user passed it. `certifier` refines a ray that nearly passes.
"""
