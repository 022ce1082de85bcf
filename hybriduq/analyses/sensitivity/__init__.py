"""Sobol indices, and the worth of measuring an epistemic input."""
