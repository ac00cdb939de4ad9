"""Linear programs: the pipeline, the final check, and one module per method."""
