"""Hybrid uncertainty propagation for expensive simulators."""
