"""Bounds on the mean and the variance."""
