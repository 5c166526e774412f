"""Carrying out statements, and putting in doubt what cannot be."""
