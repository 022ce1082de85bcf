"""The stages of a study. Each reads files and writes files, so any of them can be the first."""
