"""The search finds each crossover once."""

from collections import Counter

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.crossover import brute_force
from xproc import limits
from xproc.crossover.contacts import Contacts, stretch_ends
from xproc.crossover.geometry import Cylinder, Plane, Sphere
from xproc.crossover.hierarchy import Wanted, candidate_pairs
from xproc.crossover.links import Links, link_flags
from xproc.crossover.search import find_contacts
from xproc.errors import XprocError


def links_of(geometry, tracks):
    parts = []
    for number, track in enumerate(tracks):
        points = geometry.points(*np.array(track, float).T)
        searched, *flags = link_flags(geometry, points, np.ones(len(track) - 1, bool))
        record = np.flatnonzero(searched)
        ends = points[:, record], points[:, record + 1]
        parts.append((*ends, np.full(len(record), number), record, *(flag[record] for flag in flags)))
    return Links(*(np.concatenate(field, axis=-1) for field in zip(*parts, strict=True)))


def search(geometry, tracks, **wanted):
    points, overlaps = find_contacts(geometry, links_of(geometry, tracks), Wanted(**wanted))
    return Contacts.joined([points, stretch_ends(overlaps)])


def positions(geometry, tracks):
    return np.array(geometry.positions(search(geometry, tracks).point)).T


def gnomonic(lon, lat, size):
    """Lattice points to the sphere by the projection that turns straight lines into great circles."""
    centre = Sphere().points(np.array(lon), np.array(lat))
    east = np.array([-np.sin(np.radians(lon)), np.cos(np.radians(lon)), 0])
    return lambda x, y: Sphere().positions(centre + size * (x * east + y * np.cross(centre, east)))


MAPS = {
    "integers": (Plane(), lambda x, y: (x, y)),
    "tenths, which do not add up exactly": (Plane(), lambda x, y: (0.3 + 0.1 * x, 0.7 + 0.1 * y)),
    "UTM-sized": (Plane(), lambda x, y: (512345.6 + 7.1 * x, 7654321.1 + 7.1 * y)),
    "tiny": (Plane(), lambda x, y: (1e-7 * x, 1e-7 * y)),
    "straight over the date line": (Cylinder(), lambda x, y: ((0.1 * x) % 360 - 180, 40 + 0.1 * y)),
    "straight over Greenwich": (Cylinder(), lambda x, y: ((20 * x) % 360, 10 * y)),
    "arcs over the date line": (Sphere(), gnomonic(180.0, -30.0, 1e-3)),
    "arcs over the pole": (Sphere(), gnomonic(20.0, 90.0, 1e-2)),
    "arcs of metres": (Sphere(), gnomonic(140.6, -21.8, 1e-6)),
    "arcs across oceans": (Sphere(), gnomonic(-100.0, 10.0, 0.5)),
}
LATTICE_TRACKS = st.lists(
    st.lists(st.tuples(st.integers(-2, 2), st.integers(-2, 2)), min_size=1, max_size=9),
    min_size=1,
    max_size=4,
)


@pytest.mark.parametrize("name", MAPS)
@given(tracks=LATTICE_TRACKS)
@settings(max_examples=80)
def test_lattice_tracks_agree_with_exact_brute_force(name, tracks):
    geometry, place = MAPS[name]
    found = search(geometry, [[place(*fix) for fix in track] for track in tracks])
    expected = brute_force.crossovers(tracks)
    assert Counter(map(tuple, found.track.T.tolist())) == {pair: len(own) for pair, own in expected.items()}

    def in_space(x, y):
        return geometry.in_space(geometry.points(*np.array([place(float(x), float(y))], float).T))

    spacing = np.linalg.norm(in_space(1, 0) - in_space(0, 0))
    for pair, meetings in expected.items():
        ours = geometry.in_space(found.point[:, (pair == found.track.T).all(axis=1)])
        for allowed in meetings:
            assert min(np.linalg.norm(ours - in_space(*p), axis=0).min() for p in allowed) < 1e-6 * spacing


@given(tracks=LATTICE_TRACKS)
def test_neither_the_order_nor_the_direction_of_tracks_matters(tracks):
    forward, backward = positions(Plane(), tracks), positions(Plane(), [t[::-1] for t in tracks[::-1]])
    assert sorted(forward.round(9).tolist()) == sorted(backward.round(9).tolist())


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(("internal", "external"), [(True, True), (True, False), (False, True)])
def test_random_walks_with_long_jumps_agree_with_trying_every_pair_of_arcs(seed, internal, external):
    random = np.random.default_rng(seed)
    tracks = []
    for _ in range(5):
        steps = random.normal(0, 0.001, (200, 3)) * np.where(random.random((200, 1)) < 0.03, 400, 1)
        tracks.append(np.array(Sphere().positions((steps.cumsum(axis=0) + np.array([-0.3, 0, 1])).T)).T)
    links = links_of(Sphere(), tracks)
    start, end = links.start.T, links.end.T
    normal = np.cross(start, end)
    straddles = (normal @ start.T) * (normal @ end.T) < 0
    a, b = np.nonzero(np.triu(straddles & straddles.T))
    meeting = np.cross(normal[a], normal[b])
    same_side = (meeting * (start + end)[a]).sum(axis=1) * (meeting * (start + end)[b]).sum(axis=1) > 0
    keep = same_side & np.where(links.track[a] == links.track[b], internal & (b > a + 1), external)
    expected = np.array([links.track[a], links.track[b], links.record[a], links.record[b]])[:, keep]
    found = search(Sphere(), tracks, internal=internal, external=external)
    assert expected.shape[1] > 3
    assert sorted(np.vstack([found.track, found.record]).T.tolist()) == sorted(expected.T.tolist())


CASES = {
    "links are not bent towards a pole": ([(0, 0), (10, 0)], [(5, -0.1), (5, 0.1)], [(5, 0)]),
    "a shared vertex": ([(10, 40), (11, 40), (12, 40)], [(11, 39), (11, 40), (11, 41)], [(11, 40)]),
    "a repeated fix": ([(0, 0), (1, 0), (1, 0), (1, 0), (2, 0)], [(1, -1), (1, 0), (1, 0), (1, 1)], [(1, 0)]),
    "both ranges of longitude": ([(359, 0), (1, 0)], [(-0.5, -1), (-0.5, 1)], [(-0.5, 0)]),
    "an arc bulges towards the pole": ([(-45, 45), (45, 45)], [(0, 50), (0, 60)], [(0, 54.735610317245)]),
    "opposite sides of the Earth": ([(-80, 0), (80, 0)], [(180, -80), (180, 80)], []),
    "one link inside another": ([(0, 0), (10, 0)], [(8, 0), (9, 0)], []),
    "identical tracks": ([(0, 0), (1, 1), (2, 0), (3, 1)], [(0, 0), (1, 1), (2, 0), (3, 1)], []),
    "one ends where the other begins": ([(0, 0), (1, 1)], [(1, 1), (2, 0)], []),
    "a missing position": ([(0, 0), (np.nan, np.nan), (2, 0)], [(1, -1), (1, 1)], []),
    "no path joins antipodes": ([(0, 0), (180, 0)], [(90, -1), (90, 1)], []),
}


@pytest.mark.parametrize("name", CASES)
def test_known_cases_on_the_sphere(name):
    *tracks, expected = CASES[name]
    np.testing.assert_allclose(positions(Sphere(), tracks), np.reshape(expected, (-1, 2)), atol=1e-11)


def test_fractions_are_shares_of_arc_length():
    found = search(Sphere(), [[(0, 0), (100, 0)], [(10, -20), (10, 60)]])
    np.testing.assert_allclose(found.fraction[:, 0], [0.1, 0.25], rtol=1e-12)


def test_a_link_across_an_ocean_is_not_tried_against_all_that_its_box_holds():
    x = np.linspace(0, 1, 2000)
    lines = [np.stack([x, np.full_like(x, y)], axis=1) for y in np.linspace(0.01, 0.99, 10)]
    links = links_of(Plane(), [*lines, [(0, 0), (1, 1)]])
    assert sum(len(a) for a, _ in candidate_pairs(Plane(), links, Wanted(internal=False))) < len(links) / 20


def test_a_ship_drifting_on_station_is_refused_early():
    drift = np.random.default_rng(0).random((200_000, 2))  # Billions of crossovers.
    with (
        limits.applying(limits.Limits(crossovers=10_000)),
        pytest.raises(XprocError, match="`crossovers` under"),
    ):
        search(Plane(), [drift])
