"""Tables laid flat, and written as DataFrames, CSV, Excel and LaTeX."""
