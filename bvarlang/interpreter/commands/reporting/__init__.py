"""Commands that estimate nothing: they describe the data, or lay out earlier results."""
