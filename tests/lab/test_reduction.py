import numpy as np
import pytest

from entroprint.lab.prints import reduction, training
from entroprint.signatures.prints import features
from entroprint.signatures.prints.spectrogram import analysed
from tests.support.sounds import tune

rng = np.random.default_rng(0)


def test_iccr_drops_the_thirty_values_that_symmetry_repeats():
    frames = rng.random((2000, 95), np.float32) ** 4
    prints = features.prints_at(frames, np.arange(1500))[:, 0].astype(float)
    assert reduction.iccr(prints.T @ prints).shape == (1056, 1026)


def test_lda_prefers_what_separates_classes_to_what_merely_varies():
    between, within = np.diag([1.0, 4.0, 0.1]), np.diag([0.1, 40.0, 1.0])
    assert np.abs(reduction.lda(between, between + within, 1)).argmax() == 0


def test_ica_gives_centred_white_and_independent_values():
    sources = rng.uniform(size=(4000, 3))
    mixed = sources @ rng.normal(size=(3, 3))
    matrix, shift = reduction.ica(mixed)
    values = mixed @ matrix + shift
    np.testing.assert_allclose(values.T @ values / len(values), np.eye(3), atol=1e-2)
    assert (np.abs(np.corrcoef(values.T, sources.T)[:3, 3:]).max(axis=1) > 0.99).all()


def test_ompca_is_orthogonal_and_sorted_by_discrimination():
    positive, negative = (np.cov(rng.normal(size=(12, 30))) for _ in range(2))
    chosen = reduction.ompca(positive, negative, 6)
    np.testing.assert_allclose(chosen.T @ chosen, np.eye(6), atol=1e-9)
    ratios = np.diag(chosen.T @ negative @ chosen) / np.diag(chosen.T @ positive @ chosen)
    assert ratios[0] == pytest.approx(
        np.linalg.eigvals(np.linalg.solve(positive, negative)).real.max()
    )
    assert (np.diff(ratios) < 0).all()


def test_hadamard_is_orthogonal_and_evens_out_robustness():
    matrix = reduction.hadamard()
    np.testing.assert_allclose(matrix.T @ matrix, np.eye(40), atol=1e-12)
    assert np.ptp(np.diag(matrix.T @ np.diag(rng.random(40)) @ matrix)) < 1e-12


def test_moments_added_in_parts_equal_the_whole():
    prints, moments = (
        features.prints_at(analysed(tune(1)), np.arange(0, 800, 20)),
        training._Moments(),
    )
    moments.add(prints[:7])
    moments.add(prints[7:])
    np.testing.assert_allclose(moments.covariance(3), np.cov(prints[:, 3].T, bias=True), atol=1e-6)
