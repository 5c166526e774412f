"""The bytes of a file to a grid of cells or to variables, whatever they mean."""
