from dataclasses import replace
from typing import get_args

import numpy as np
import pytest

from xproc import notices
from xproc.tracks.bad_navigation import Problem, screened
from xproc.tracks.track import Track


def steaming(**changes):
    """Sixty fixes a minute apart at about ten knots; `changes` are {record: value} by column."""
    number = np.arange(60.0)
    columns = {"lon": 30 + 0.003 * number, "lat": np.full(60, 10.0), "time": 60 * number, "n": number}
    for name, values in changes.items():
        columns[name][list(values)] = list(values.values())
    return Track("t", columns)


def outcome(track, drop=(), max_speed=None):
    with notices.collecting() as raised:
        kept = screened(track, max_speed, drop).columns["n"]
    return sorted(set(range(60)) - set(kept)), {notice.message: notice.count for notice in raised}


@pytest.mark.parametrize(
    ("changes", "problem", "report", "dropped"),
    [
        (
            {"lon": {5: 0, 6: 0}, "lat": {5: 0, 6: 0}},
            "zero-fix",
            {"positions of 0/0 (zero longitude and latitude)": 2},
            [5, 6],
        ),
        (
            {"time": {9: 0}},
            "backward-time",
            {"records whose time steps back from the previous one's": 1},
            [9],
        ),
        (
            {"time": {9: 1e6, 10: 2e6}},
            "backward-time",
            {"records whose time steps back from the previous one's": 1},
            [9, 10],
        ),
        ({"lon": {1: 30}}, "repeated-fix", {"records that repeat the previous record's position": 1}, [1]),
        ({"time": {3: 120}}, "repeated-time", {"records that repeat the previous record's time": 1}, [3]),
        (
            {"lat": {20: 11, 21: 11, 22: 11}},
            "impossible-speed",
            {"jumps in position that imply an impossible speed": 2},
            [20, 21, 22],
        ),
        ({"lat": {0: -10}}, "impossible-speed", {"jumps in position that imply an impossible speed": 1}, [0]),
    ],
)
def test_a_planted_problem_is_counted_and_only_its_fixes_are_dropped(changes, problem, report, dropped):
    assert outcome(steaming(**changes)) == ([], report)
    gone, said = outcome(steaming(**changes), [problem])
    assert gone == dropped
    assert list(said.values()) == [len(dropped)]


def test_sound_tracks_raise_nothing():
    everything, ship = get_args(Problem), steaming(lon={7: np.nan}, time={30: np.nan})
    aircraft = ship.with_columns({"time": ship.time / 40})
    through_zero = ship.with_columns({"lon": 0.003 * (ship.columns["n"] - 30), "lat": np.zeros(60)})
    date_line = ship.with_columns({"lon": (ship.x + 149.9 + 180) % 360 - 180})
    two_segments = replace(ship.with_columns({"time": ship.time % 1200}), breaks=np.array([20, 40]))
    for track in (ship, aircraft, through_zero, date_line, two_segments):
        assert outcome(track, everything) == ([], {})


def test_a_stated_limit_outranks_the_default():
    assert outcome(steaming(), max_speed=5)[1] == {"jumps in position that imply an impossible speed": 59}
    assert outcome(steaming(), max_speed=6)[1] == {}


@pytest.mark.parametrize("north", [0, 0.6, 1])
@pytest.mark.parametrize(("knots", "jumps"), [(35, 0), (49.5, 0), (50.5, 1)])
def test_one_link_is_too_fast_from_fifty_knots_on_any_course(knots, jumps, north):
    ship, degrees = steaming(), knots * 1852 / 60 / 111_195
    step = np.where(ship.columns["n"] == 30, degrees, 0.001)
    lon, lat = (0.01 + np.cumsum(step) * share for share in (np.sqrt(1 - north**2), north))
    assert sum(outcome(ship.with_columns({"lon": lon, "lat": lat}))[1].values()) == jumps


def test_breaks_move_past_dropped_records():
    track = replace(steaming(), breaks=np.array([2, 10, 11, 59]))
    keep = ~np.isin(np.arange(60), [0, 1, 10, 59])
    assert track.with_records(keep).breaks.tolist() == [8]
