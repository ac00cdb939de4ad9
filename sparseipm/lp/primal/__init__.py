"""The four classical primal methods: affine scaling, Karmarkar's, path following and potential reduction.

Start at `affine_scaling`, the shortest. Each method is a loop over a `walk`, the state that they share. Its
iterate is an `interior` point of a `region`: the problem, extended so that such a point is known. `options`
and `given` check the methods' arguments.
"""
