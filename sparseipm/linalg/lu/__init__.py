"""The LU factors of a simplex basis. Start at `factors`."""
