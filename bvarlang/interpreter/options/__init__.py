"""The option table, the kinds of value in it, and the sticky settings."""
