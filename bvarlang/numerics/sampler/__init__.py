"""Markov chains, and how they are judged."""
