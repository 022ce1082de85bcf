"""Kriging and co-kriging: the conditioned Gaussian process, and what is computed from it."""
