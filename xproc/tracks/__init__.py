"""Tracks as arrays: navigation, derived columns and corrections."""
