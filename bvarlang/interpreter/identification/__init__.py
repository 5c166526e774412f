"""Reads the identification scheme in force and its block, rotates the draws, and reports on the result."""
