"""Builds the inputs of the numerics from the options and blocks in force, and explains their errors."""
