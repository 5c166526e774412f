"""Reads files into a grid of cells or into variables. The package `data` then decides what these mean."""
