"""The functions of MATLAB that are evaluated."""
