"""Normal coefficients with an independent Σ, which take a Gibbs chain."""
