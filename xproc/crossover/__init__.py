"""Crossovers: the search, interpolation, statistics and bin indexes."""

PASS_NAVIGATION = ("time", "dist", "azim", "vel")
RESERVED = ("track", *PASS_NAVIGATION)
"""Every crossover has these for each pass, so no data column of such a name can be compared."""
