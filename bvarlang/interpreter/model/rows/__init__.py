"""Selects, from the data in force, the observations on which a model is estimated."""
