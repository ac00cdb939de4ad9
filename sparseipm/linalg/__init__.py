"""Newton systems, and the two factorisations that solve them."""
