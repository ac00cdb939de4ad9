"""What the four primal methods share: an interior to walk in, projections onto it, and their options."""
