"""`[checks.NAME]`: bounds on a step's metric."""

from typing import Literal, Self

from pydantic import model_validator

from xproc.settings import Number, Settings


class Check(Settings):
    """A bound on one metric of one step."""

    metric: str
    """The step and its metric, such as "levelling.rms_after"."""
    min: Number | None = None
    """Least value that passes, in the metric's unit."""
    max: Number | None = None
    """Greatest value that passes, in the metric's unit."""
    level: Literal["error", "warning"] = "error"
    """Whether a failure makes the run exit with status 3, or only warns."""

    @model_validator(mode="after")
    def _bounded(self) -> Self:
        if self.min is None and self.max is None:
            raise ValueError("this check cannot fail. Give `min`, `max` or both.")
        if self.min is not None and self.max is not None and self.min > self.max:
            raise ValueError("this check cannot pass, since `min` is above `max`. Swap them.")
        return self
