"""Outputs that are computed from the surrogates of smooth parts, so that no kink is fitted."""
