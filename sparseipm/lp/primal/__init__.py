"""The four classical primal methods: affine scaling, Karmarkar's, path following and potential reduction.

Start at `affine_scaling`, the shortest. Each drives a `walk` through the `interior` of a `region` that always
has one. `options` and `given` check the arguments that they share.
"""
