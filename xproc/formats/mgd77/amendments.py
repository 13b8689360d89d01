"""Fixes that an MGD77+ file holds beside its values, or that errata ask for, and applying them."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from enum import IntEnum

import numpy as np

from xproc import notices
from xproc.arrays import Mask
from xproc.formats.mgd77.fields import STANDARD, TEXTS
from xproc.formats.mgd77.options import CruiseOptions
from xproc.tracks.columns import stated_formula
from xproc.tracks.recalculation import recalculated, unwrapped
from xproc.tracks.track import Track, has_value


class Adjustment(IntEnum):
    """What to recalculate, by the value of MGD77+'s attribute `adjust`."""

    UNWRAP_TWT = 1
    CARTER_DEPTH = 2
    IGRF_ANOMALY = 3
    FREE_AIR = 4
    FREE_AIR_WITH_EOTVOS = 5


@dataclass
class Amendments:
    """Applied in the order of the fields: value * factor + offset, recalculation, flags."""

    factors: dict[str, float] = field(default_factory=dict)
    offsets: dict[str, float] = field(default_factory=dict)
    adjustments: set[Adjustment] = field(default_factory=set)
    wrap_period: float = 0.0
    flags: dict[str, Mask] = field(default_factory=dict)

    def flag(self, column: str, records: Mask) -> None:
        if records.any():
            self.flags[column] = self.flags.get(column, False) | records


def amended(track: Track, amendments: Amendments, options: CruiseOptions) -> Track:
    """The track with the amendments that the options allow."""
    for name in {**amendments.factors, **amendments.offsets}:
        if options.stored_corrections in ("all", "standard" if name in STANDARD else "extra"):
            factor, offset = amendments.factors.get(name, 1.0), amendments.offsets.get(name, 0.0)
            track = track.with_columns({name: track.columns[name] * factor + offset})
            changed = has_value(track.columns[name]).sum()
            notices.count(f'values of "{name}" scaled or shifted as errata ask', changed, track.name)
    if options.stored_corrections in ("all", "standard"):
        for adjustment in sorted(amendments.adjustments):
            track = _adjusted(track, adjustment, amendments.wrap_period)
    return _without_flagged(replace(track, flags=amendments.flags), options.keep_flagged)


def _adjusted(track: Track, adjustment: Adjustment, wrap_period: float) -> Track:
    if adjustment == Adjustment.UNWRAP_TWT:
        return unwrapped(track, wrap_period)
    if adjustment == Adjustment.CARTER_DEPTH:
        column, adjusted = "depth", recalculated(track, "depth", ["carter"])
    elif adjustment == Adjustment.IGRF_ANOMALY:  # From the first sensor, whatever msens says.
        first_sensor = track.with_columns({"msens": np.ones(len(track))})
        column, adjusted = "mag", recalculated(first_sensor, "mag", ["main-sensor"])
        adjusted = adjusted.with_columns({"msens": track.columns["msens"]})
    else:
        method = "gobs" if adjustment == Adjustment.FREE_AIR else "gobs+eot"
        column, adjusted = "faa", recalculated(replace(track, normal_gravity="grs-1980"), "faa", [method])
    changed = has_value(adjusted.columns[column]).sum()
    notices.count(f'values of "{column}" recalculated as errata ask', changed, track.name)
    # The header now names the formula behind faa, but ngrav goes on with the one that it named before.
    return replace(adjusted, normal_gravity=stated_formula(track))


def _without_flagged(track: Track, kept: tuple[str, ...]) -> Track:
    """A flagged value is missing, and a flagged position removes its record."""
    flags = {name: records for name, records in track.flags.items() if not {name, "*"} & set(kept)}
    removed = np.zeros(len(track), bool) | flags.pop("lat", False) | flags.pop("lon", False)
    notices.count("records removed because their position is flagged", removed.sum(), track.name)
    for name, records in flags.items():
        values = track.columns[name]
        hidden = (records & ~removed & has_value(values)).sum()
        notices.count(f'flagged values of "{name}" made missing', hidden, track.name)
        is_text = name in TEXTS or values.dtype.kind == "U"
        track = track.with_columns({name: np.where(records, "" if is_text else np.nan, values)})
    return track.with_records(~removed)
