"""Marginal likelihoods that have no closed form, each with its Monte Carlo standard error."""
