"""The priors. Each turns a sample into a posterior for the coefficients Φ and the covariance Σ."""
