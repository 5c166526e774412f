"""Parses lines of MATLAB into nested statements."""
