"""The periods after the sample: their exogenous values, and the paths imposed on them."""
