"""How kernels are compiled, cached and shipped, and the instructions and libraries that they can call."""
