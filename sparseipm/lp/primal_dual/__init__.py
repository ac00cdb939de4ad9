"""The primal-dual method: infeasible primal-dual path following.

Start at `mehrotra`, the predictor-corrector loop. `state` holds its iterate, and `start` the first one.
`method` lists the variants to fall back on after a stall, of which `self_dual` is the first.
"""
