"""Turns a grid of cells, or MATLAB's variables, into named columns on one calendar."""
