"""From the options and blocks in force to the inputs of the numerics, and from their faults to words."""
