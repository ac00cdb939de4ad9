"""The compiled loops of the simplex method, crossover and ranging. Start at `tableau`."""
