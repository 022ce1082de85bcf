"""Bounds on the distribution function and on quantiles."""
