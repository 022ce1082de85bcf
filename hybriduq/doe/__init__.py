"""Designs of experiments: space-filling points in the unit cube."""
