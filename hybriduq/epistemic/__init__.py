"""Bounds on statistics over the epistemic parameters: one box, nested boxes or weighted boxes."""
