"""One module for each row of language/commands.py.

Its function `prepare(call)` checks all that can be checked without estimating, and returns the rest of the
work. A module is imported on first use, because start-up is most of a short run.
"""
