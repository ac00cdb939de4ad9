"""Restarted Halpern PDHG, a first-order method that needs only products with A and Aᵀ.

Start at `pdhg.py`, the loop of restarts, which works in double precision on the whole model. Between two
restarts lies an epoch (`epoch.py`), which works in single precision on the rows and columns that can move.
`method.py` connects the loop to the driver.
"""
