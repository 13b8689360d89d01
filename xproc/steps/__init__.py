"""One module for each `do`, named after it.

A module has `run(step, context)`, which gives a `Result`, and `outputs(step, result)`, which says what to
write. What `xproc check` finds wrong with a step is in `faults`.
"""
