"""Data files to one Dataset."""
