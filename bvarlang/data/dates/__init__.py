"""Finding the date of each row."""
