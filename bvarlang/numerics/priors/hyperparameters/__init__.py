"""The hyperparameters of a conjugate prior, which are either tuned or integrated over."""
