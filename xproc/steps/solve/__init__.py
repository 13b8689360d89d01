"""`solve`: corrections from crossover differences."""

from xproc.steps.solve.step import outputs, run

__all__ = ["outputs", "run"]
