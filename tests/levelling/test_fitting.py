"""The numerics of levelling, against dense linear algebra and planted truth."""

from dataclasses import replace

import numpy as np
import pytest

from xproc.levelling import conjugate_gradients, uncertainty
from xproc.levelling.differences import Differences, drawn_lots, rms
from xproc.levelling.fitting import Method, fit


def straight_lines(count, length, seed=0, bend=0.0):
    """Where random lines in the unit square cross: tracks, distances along them, and positions."""
    random = np.random.default_rng(seed)
    way = length * np.exp(1j * random.uniform(0, np.pi, count))
    start = random.random(count) + 1j * random.random(count) - way / 2
    track = np.array(np.triu_indices(count, 1))
    first, second = way[track]
    along = ((start[track[1]] - start[track[0]]).conj() * [second, first]).imag / (first.conj() * second).imag
    meets = ((along > 0) & (along < 1)).all(axis=0)
    track, along = track[:, meets], along[:, meets]
    point = start[track[0]] + along[0] * way[track[0]]
    return track, along + bend * random.normal(size=along.shape), np.array([point.real, point.imag])


def differences(track, along, position, error, noise=1.0, spline=False):
    count, tracks = track.shape[1], track.max() + 1
    value = error[0] - error[1] + noise * np.random.default_rng(1).normal(size=count)
    terms = {"offset": np.ones_like(along)} | ({} if spline else {"drift": along})
    return Differences(
        track, value, np.ones(count), terms, np.zeros(tracks, bool), drawn_lots(*position), position,
        {"drift": np.ones(tracks)}, along if spline else None,
    )  # fmt: skip


def drifting(*shape, **options):
    track, along, position = straight_lines(*shape, **options)
    offset, drift = np.random.default_rng(2).normal(0, 5, (2, track.max() + 1))
    return differences(track, along, position, offset[track] + drift[track] * along)


def wavy(noise):
    track, along, position = straight_lines(30, 2.0, bend=0.2)
    truth = 5 * np.sin(4 * along + np.random.default_rng(3).uniform(0, 6, 30)[track])
    return differences(track, along, position, truth, noise, spline=True), truth[0] - truth[1]


def test_coefficients_and_errors_are_those_of_constrained_least_squares():
    data = drifting(14, 4.0, bend=0.3)
    data = replace(data, weight=np.random.default_rng(4).uniform(0.2, 3, len(data)))
    matrix = np.zeros((len(data), 14, 2))
    for side, sign in enumerate((1, -1)):
        matrix[np.arange(len(data)), data.track[side]] = sign * np.array([*data.terms.values()])[:, side].T
    root = np.sqrt(data.weight)
    inverse = np.linalg.pinv(matrix.reshape(-1, 28) * root[:, None])  # Its offsets sum to zero.
    result = fit(data, Method())
    np.testing.assert_allclose(result.solution.coefficients.ravel(), inverse @ (root * data.value), atol=1e-6)
    noise = np.sqrt(np.sum(data.weight * result.residuals**2) / (len(data) - 27))
    known = uncertainty.uncertainty(result.problem, result.residuals)
    np.testing.assert_allclose(known.error, noise * np.linalg.norm(inverse, axis=1), rtol=1e-5)


@pytest.mark.parametrize("bend", [0, 1e-5])
def test_straight_lines_cannot_see_a_plane_and_none_is_invented(bend):
    data = drifting(30, 3.0, bend=bend)
    result = fit(data, Method())
    assert uncertainty.uncertainty(result.problem, result.residuals).unseen.sum() == pytest.approx(
        2, abs=0.01
    )
    assert rms(result.solution.coefficients[:, 1]) < 6  # Those planted have an RMS of 5.
    assert rms(result.residuals) < 1


@pytest.mark.parametrize("make", [lambda: drifting(40, 0.5), lambda: wavy(1.0)[0]])
def test_names_and_order_change_nothing(make):
    data = make()
    random = np.random.default_rng(0)
    renamed, rows = random.permutation(data.tracks), random.permutation(len(data))
    other = data.take(rows)
    other = replace(
        other, track=renamed[other.track][::-1], value=-other.value, lot=drawn_lots(*other.position),
        terms={name: both[::-1] for name, both in other.terms.items()},
        along=None if other.along is None else other.along[::-1],
    )  # fmt: skip
    first, second = (fit(one, Method(robust=True)).solution.coefficients for one in (data, other))
    np.testing.assert_allclose(second[renamed], first, atol=1e-6)


@pytest.mark.parametrize("spline", [False, True])
def test_iteration_with_a_coarse_level_agrees_with_factoring(monkeypatch, spline):
    data = drifting(150, 0.4)
    data = (
        replace(data, along=data.terms["drift"], terms={"offset": data.terms["offset"]}) if spline else data
    )
    method = Method(knot_spacing=0.3, knot_damping=0.3)
    monkeypatch.setattr(conjugate_gradients, "_MOST_FACTORED", 10**9)
    factored = fit(data, method)
    monkeypatch.setattr(conjugate_gradients, "_MOST_FACTORED", 0)
    iterated = fit(data, method)
    np.testing.assert_allclose(iterated.residuals, factored.residuals, atol=1e-6)
    np.testing.assert_allclose(iterated.solution.coefficients, factored.solution.coefficients, atol=1e-4)


@pytest.mark.parametrize(("shape", "bend", "scatter"), [((150, 2.0), 0.3, 0.03), ((200, 0.4), 0, 0.2)])
def test_sampled_errors_are_near_the_exact_ones(monkeypatch, shape, bend, scatter):
    result = fit(drifting(*shape, bend=bend), Method())
    exact = uncertainty.uncertainty(result.problem, result.residuals)
    monkeypatch.setattr(uncertainty, "MOST_EXACT", 0)
    sampled = uncertainty.uncertainty(result.problem, result.residuals)
    known = exact.unseen < 0.5
    assert sampled.is_estimated
    assert rms(np.log(sampled.error[known] / exact.error[known])) < scatter
    assert ((sampled.unseen > 0.999) >= (exact.unseen > 0.999)).all()


@pytest.mark.parametrize("spline", [False, True])
def test_a_robust_fit_finds_planted_outliers_and_is_not_pulled_by_them(spline):
    data = wavy(0.3)[0] if spline else drifting(30, 2.0, bend=0.2)
    # Far out at a track's end, nothing could tell an outlier from a bend of the spline.
    is_inside = (np.abs(wavy(0.3)[0].along - 0.5) < 0.5).all(axis=0)
    is_planted = is_inside & (np.arange(len(data)) % 20 == 0)
    clean = fit(data, Method())
    result = fit(replace(data, value=data.value + 60 * is_planted), Method(robust=True))
    assert result.is_outlier[is_planted].all()
    assert result.is_outlier[~is_planted].mean() < 0.02
    assert rms((result.residuals - clean.residuals)[~is_planted]) < 0.3


def test_the_spline_is_as_stiff_as_the_data_call_for():
    (quiet, truth), noisy = wavy(0.1), wavy(3.0)[0]
    limp, stiff = fit(quiet, Method()), fit(noisy, Method())
    level = fit(replace(noisy, value=noisy.value - truth), Method())
    assert limp.stiffness.spacing < stiff.stiffness.spacing < level.stiffness.spacing
    assert rms(noisy.value - stiff.residuals - truth) < 0.75 * 3.0


def test_slope_weights_follow_the_variance_that_slope_adds():
    data = drifting(60, 2.0, bend=0.2)
    random = np.random.default_rng(6)
    steepness = random.lognormal(0, 2, len(data))
    noisy = replace(data, value=data.value + np.sqrt(steepness) * random.normal(size=len(data)))
    weight = fit(replace(noisy, steepness=steepness), Method()).weight
    assert np.std(np.log(weight * (1 + steepness))) < 0.25
    assert np.std(np.log(fit(replace(data, steepness=steepness), Method()).weight)) < 0.1
