"""MATLAB's values, and their indexing and operators."""
