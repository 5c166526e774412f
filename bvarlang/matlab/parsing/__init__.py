"""Lines of MATLAB to nested statements."""
