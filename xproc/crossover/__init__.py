"""Crossovers: the search, interpolation, statistics and bin indexes."""
