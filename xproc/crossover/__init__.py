"""Crossovers: search, interpolation, statistics and least squares."""
