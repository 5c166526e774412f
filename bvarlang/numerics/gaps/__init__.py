"""Missing values, ragged edges and lower frequencies, as unknowns of the model."""
