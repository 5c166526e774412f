"""bvar_evaluate: forecasts from past origins, and their scores."""
