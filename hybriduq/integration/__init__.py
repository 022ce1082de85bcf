"""Integrals over the random inputs: cubature, and importance sampling of rare events."""
