"""CHOLMOD and the built-in LDLᵀ. Start at `factorization`, the contract that both meet."""
