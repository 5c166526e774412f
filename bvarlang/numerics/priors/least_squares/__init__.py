"""Estimation without a prior: least squares, and its bootstraps."""
