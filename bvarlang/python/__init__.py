"""What users of Python and Jupyter touch. The package itself exports the public names."""
