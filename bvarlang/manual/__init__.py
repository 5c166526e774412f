"""What the program says of itself: the entries of the help, and the reference page."""
