"""CPLEX LP files. Start at `reader`."""
