"""Formulas that users write: their parsing, their values, and the events that they define."""
