"""From the scheme in force and its block to rotated draws, and to what is said of them."""
