"""Dynare's commands for structural and Markov-switching BVARs, on the structural form."""
