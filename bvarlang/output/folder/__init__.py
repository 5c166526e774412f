"""Saves the files of a run. Either all of them are written, or none is."""
