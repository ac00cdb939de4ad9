"""Linear programs: the way through one solve.

Start at `pipeline`, which is `solve`. `attempts` is the table of what is tried, and `run` follows one run of
a method. `contract` says what a method is. The folders hold the standard form, the verdict, and one family of
methods each.
"""
