"""Flattens tables into rows and columns, and writes them as DataFrames, CSV, Excel and LaTeX."""
