"""From a Newton system to the next iterate.

`centring` chooses the barrier parameter, and with it the direction. `line_search` and `trust_region` choose
the step's length, by the tests of `acceptance` on the function of `merit`. `restoration` takes over where the
steps cannot reach a feasible point.
"""
