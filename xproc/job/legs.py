"""`legs` on a cruise set."""

from pydantic import field_validator

from xproc.job.quantities import Angle, Length, Positive
from xproc.settings import Settings


class Legs(Settings):
    """Each track is cut at its turns, gaps and breaks into tracks named <track>_leg001 and so on."""

    turn: Angle = Angle.parse("30 deg")
    """A leg ends where the course has swung this far from the one that it began on."""
    over: Positive[Length] | None = None
    """The distance over which a course is taken. Default: ten times the track's usual spacing of fixes."""

    @field_validator("turn")
    @classmethod
    def _can_happen(cls, turn: Angle) -> Angle:
        if not 0 < turn <= 180:
            raise ValueError(f'"{turn.written}" is not a turn. Give more than 0 and at most 180 deg.')
        return turn
