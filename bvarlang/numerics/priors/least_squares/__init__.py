"""No prior: least squares, and its bootstraps."""
