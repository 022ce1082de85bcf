"""ABAQUS."""
