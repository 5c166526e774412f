"""Bayesian vector autoregressions from Dynare-style model files."""
