"""Analyses of a limit state: failure probability, chance reliability, conservativeness."""
