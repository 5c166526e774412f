"""The statistics that are computed from each draw, and their summaries over the draws."""
