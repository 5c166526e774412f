"""Draws charts as matplotlib Figures."""
