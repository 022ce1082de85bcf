"""Every example of the five papers, beside its published figures. See docs/reproduction.md."""
