"""Functions that are given as expressions, with their exact sparse first and second derivatives.

`builder` records the expressions as a `Graph`, `functions` evaluates and differentiates a graph by the
`kernels`, and `program.NonlinearProgram` adds the bounds and hands the whole to `nlp`.
"""
