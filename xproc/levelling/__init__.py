"""Corrections from crossover differences, by sparse least squares."""
