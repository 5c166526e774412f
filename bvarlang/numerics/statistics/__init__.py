"""What is worked out from each draw, and its summary over the draws."""
