"""A grid of raw cells, and the numbers and dates that single cells spell."""
