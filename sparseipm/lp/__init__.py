"""Linear programs: the way through one solve.

Start at `solve`, and go on to `driver`, which decides what runs when. `contract` says what a method is, and
`context` what it is given. The other folders hold the standard form, the verdict, and one family of methods
each.
"""
