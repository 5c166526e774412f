"""Charts as matplotlib Figures."""
