"""The priors under which Φ and Σ are drawn in closed form."""
