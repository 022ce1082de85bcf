"""Space-filling points in the unit cube."""
