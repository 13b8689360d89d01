"""Crossovers of tracks on an integer lattice, from every pair of links, in exact arithmetic."""

from collections import defaultdict
from fractions import Fraction
from itertools import combinations_with_replacement, groupby, pairwise, product


def _cross(u, v):
    return u[0] * v[1] - u[1] * v[0]


def _minus(p, q):
    return p[0] - q[0], p[1] - q[1]


def _share(point, start, end):
    step, offset = _minus(end, start), _minus(point, start)
    return Fraction(step[0] * offset[0] + step[1] * offset[1], step[0] ** 2 + step[1] ** 2)


def _shared(a0, a1, b0, b1):
    """The shares along both links of the point that they have in common, or of the ends of their overlap."""
    u, v, w = _minus(a1, a0), _minus(b1, b0), _minus(b0, a0)
    if _cross(u, v):
        found = {(Fraction(_cross(w, v), _cross(u, v)), Fraction(_cross(w, u), _cross(u, v)))}
    else:
        found = set() if _cross(w, u) else {(_share(p, a0, a1), _share(p, b0, b1)) for p in (a0, a1, b0, b1)}
    return [(s, t) for s, t in found if 0 <= s <= 1 and 0 <= t <= 1]


def _point(track, place):
    link = min(int(place), len(track) - 2)
    return tuple(p + (place - link) * (q - p) for p, q in zip(track[link], track[link + 1], strict=True))


def _meetings(a, b, is_internal):
    """For each crossover of two tracks, the points at which it may be reported."""
    neighbours = defaultdict(set)
    for (i, link_a), (j, link_b) in product(enumerate(pairwise(a)), enumerate(pairwise(b))):
        if not (is_internal and i >= j):
            places = {(i + s, j + t) for s, t in _shared(*link_a, *link_b)}
            for place in places:
                neighbours[place] |= places - {place}
    unseen = set(neighbours)
    while unseen:
        group = [unseen.pop()]
        for place in group:
            group += neighbours[place] & unseen
            unseen -= neighbours[place]
        two_passes = [(s, t) for s, t in group if not (is_internal and s == t)]
        finishing = {(s, t): (s in (0, len(a) - 1)) + (t in (0, len(b) - 1)) for s, t in two_passes}
        if len(group) == 1:
            ends = [place for place in two_passes if finishing[place] < 2]
        else:
            ends = [place for place in two_passes if len(neighbours[place]) == 1 and not finishing[place]]
        if len(ends) >= min(len(group), 2):
            yield {_point(a, s) for s, _ in ends}


def crossovers(tracks):
    """{(track number, track number): [the set of points at which each crossover may be reported]}."""
    distinct = [[fix for fix, _ in groupby(track)] for track in tracks]
    pairs = combinations_with_replacement(range(len(tracks)), 2)
    return {(a, b): found for a, b in pairs if (found := list(_meetings(distinct[a], distinct[b], a == b)))}
