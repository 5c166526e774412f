"""How the size of the residuals changes over time. The scales of combined models are multiplied."""
