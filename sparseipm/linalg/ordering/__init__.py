"""Fill-reducing orders, and the symbolic analysis of an order. Start at `graph`."""
