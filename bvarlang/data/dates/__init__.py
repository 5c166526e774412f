"""Finds the date of each row of a data file."""
