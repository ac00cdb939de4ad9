"""From a Newton system to the next iterate.

`centring` chooses the barrier parameter, and with it the direction. Then read `merit`, the tests of a trial
point, which `line_search` and `trust_region` apply. `restoration` takes over where they stall at an
infeasible point.
"""
