"""Ranging: how far one cost, or one right-hand side, can move before a basis is no longer optimal.

Start at `limits`. Both kinds of range are ratio tests along a line of the tableau, so one code does both.
"""
