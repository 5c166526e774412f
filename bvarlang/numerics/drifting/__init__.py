"""Primiceri's (2005) VAR, whose coefficients, impacts and log variances are random walks."""
