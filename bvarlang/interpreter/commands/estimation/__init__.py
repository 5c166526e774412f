"""The commands that show, rank or tune the model itself."""
