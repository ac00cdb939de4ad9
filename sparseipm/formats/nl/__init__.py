"""AMPL's .nl files, as D. M. Gay's "Writing .nl Files" describes them. Start at `reader`."""
