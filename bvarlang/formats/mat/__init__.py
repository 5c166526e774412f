"""Reads the .mat files in which MATLAB and Octave save variables."""
