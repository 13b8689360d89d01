"""`faults(step, source)` for each `do` that can have any. It may read declared inputs, but no step's result.

They stand apart from the steps so that checking a job need not load the numerics.
"""
