"""MATLAB's and Octave's files of variables."""
