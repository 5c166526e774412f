"""The files that a run leaves, written all together or not at all."""
