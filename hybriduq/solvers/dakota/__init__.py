"""Analysis drivers written for Dakota."""
