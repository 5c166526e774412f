"""A grid of raw cells, and the reading of single cells as numbers and dates."""
