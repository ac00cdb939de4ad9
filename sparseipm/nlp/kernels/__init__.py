"""The compiled loops of the nonlinear solver."""
