"""Writes results to the console, to JSON and .mat files, and as tables, graphs and the report."""
