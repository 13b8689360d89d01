"""The MGD77 family of marine geophysical exchange formats."""
