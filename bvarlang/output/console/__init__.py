"""Results, messages and progress in a terminal."""
