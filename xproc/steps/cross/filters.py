"""Which of the crossovers that the search found are kept."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from xproc import notices
from xproc.crossover.crossovers import Crossovers
from xproc.inputs.preparation import COORDINATE_UNIT
from xproc.job.quantities import Speed
from xproc.job.steps.cross import Cross


def filtered(crossovers: Crossovers, step: Cross) -> Crossovers:
    """The crossovers that pass the step's limits. A missing speed, angle or time passes."""
    keep = np.ones(len(crossovers), bool)
    for reason, drop in _refusals(crossovers, step):
        notices.count(f"crossovers dropped {reason}", int((keep & drop).sum()))
        keep &= ~drop
    if step.min_speed_for_azimuth is not None:
        drifting = crossovers.passes["vel"] <= _speed(step.min_speed_for_azimuth, crossovers)
        azimuth = np.where(drifting, np.nan, crossovers.passes["azim"])
        crossovers = replace(crossovers, passes={**crossovers.passes, "azim": azimuth})
    return crossovers.take(keep)


def _speed(limit: Speed, crossovers: Crossovers) -> float:
    return limit.in_data_units(crossovers.measure.metres_per_second, COORDINATE_UNIT)


def _refusals(crossovers: Crossovers, step: Cross) -> Iterator[tuple[str, Any]]:
    time, speed = crossovers.passes["time"], np.abs(crossovers.passes["vel"])
    if step.region:
        yield "outside `region`", ~step.region.contains(crossovers.x, crossovers.y, crossovers.geographic)
    if step.min_speed is not None:
        yield "by `min_speed`", (speed < _speed(step.min_speed, crossovers)).any(axis=0)
    if step.max_speed is not None:
        yield "by `max_speed`", (speed > _speed(step.max_speed, crossovers)).any(axis=0)
    if step.min_angle is not None:
        yield "by `min_angle`", crossovers.angle < step.min_angle
    if step.max_time_apart is not None:
        yield "by `max_time_apart`", np.abs(time[0] - time[1]) > step.max_time_apart
    if crossovers.values:
        no_value = np.all([np.isnan(both).any(axis=0) for both in crossovers.values.values()], axis=0)
        yield "because no column has a value on both passes", no_value
