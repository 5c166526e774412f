"""What Dynare's own statements, which are not run, leave behind."""
