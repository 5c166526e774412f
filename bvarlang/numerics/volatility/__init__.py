"""How the size of the residuals changes over time. Each kind gives scales; those of a list multiply."""
