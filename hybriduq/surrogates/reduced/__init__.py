"""Reduced-order models: snapshots, and their proper orthogonal decomposition."""
