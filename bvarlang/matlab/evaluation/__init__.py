"""Runs MATLAB statements. Whatever a statement that cannot be run might assign is marked as unknown."""
