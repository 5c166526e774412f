"""Computes the series of a bvar_data block from names and expressions, at any frequency."""
