"""One model for each `do`. The module's name is the `do`, and `steps/` has its namesake."""
