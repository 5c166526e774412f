"""A grid, or MATLAB's variables, to named columns on one calendar."""
