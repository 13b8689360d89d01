"""One module for each `do`, named after it.

A module has `run(step, context)`, which gives an `Outcome`, and `outputs(step, result)`, which says what
to write. A result is a frozen dataclass of arrays, frames and plain values, so that the cache can keep
it, and it must not depend on `save`. A module may have `faults(step, source)`, for `xproc check`; that
may read declared inputs, but no step's result.
"""
