"""The five papers' methods, as published."""
