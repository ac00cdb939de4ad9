"""Restarted Halpern PDHG, a first-order method that needs only products with A and Aᵀ.

Start at `method.py`, which turns blocks of steps into the driver's points. `pdhg.py` has the algorithm, and
`kernels.py` its inner loop on the matrix layout of `layout.py`.
"""
