"""The option table, the sticky state, and a small function for each command."""
