"""Priors. Each turns a sample into a posterior, which yields draws of (Φ, Σ)."""
