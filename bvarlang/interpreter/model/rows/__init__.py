"""From the data in force to the rows that a model is estimated on."""
