"""The prior with normal coefficients and an independent Σ, whose posterior needs a Gibbs sampler."""
