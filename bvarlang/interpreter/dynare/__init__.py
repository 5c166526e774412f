"""The effects on a BVAR of Dynare's own statements, which bvarlang does not run."""
