"""A conjugate prior's few unknowns, tuned or integrated over."""
