"""`cross`: where tracks cross, and what each measured there."""

from xproc.steps.cross.step import faults, outputs, run

__all__ = ["faults", "outputs", "run"]
