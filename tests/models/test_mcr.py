from itertools import combinations

import numpy as np
import pytest
from scipy import optimize

from assayd_models import Refusal, mcr
from assayd_models.nnls import nnls

AXIS = np.linspace(0, 1, 120)
PURE = np.exp(-(((AXIS - np.array([[0.25], [0.5], [0.7]])) / 0.08) ** 2))


def mixtures(noise=0.002):
    rng = np.random.default_rng(0)
    shares = np.vstack([np.eye(3), rng.dirichlet([0.6] * 3, 200)])
    return shares, shares @ PURE + rng.normal(0, noise, (len(shares), AXIS.size))


@pytest.mark.parametrize("components", [1, 3, 8, 12])
def test_nnls_equals_lawson_and_hanson(components):
    rng = np.random.default_rng(components)
    spectra = rng.random((components, 30)) * 10.0 ** rng.uniform(-3, 3, (components, 1))
    data = rng.normal(0.2, 1, (300, 30))
    expected = np.array([optimize.nnls(spectra.T, row)[0] for row in data])
    np.testing.assert_allclose(nnls(data, spectra) @ spectra, expected @ spectra, atol=1e-8)


def test_closure_gives_the_best_point_on_any_face_of_the_simplex():
    rng = np.random.default_rng(1)
    spectra, data = rng.random((4, 12)) * [[1], [3], [0.2], [1]], rng.normal(0.5, 1, (60, 12))
    found = nnls(data, spectra, closure=True)
    for row, amounts in zip(data, found, strict=True):
        costs = []
        for face in (f for size in range(1, 5) for f in combinations(spectra, size)):
            edges = np.array(face)[1:] - face[0]
            along = np.linalg.lstsq(edges.T, row - face[0])[0]
            if (along >= 0).all() and along.sum() <= 1:
                costs.append(np.linalg.norm(row - face[0] - along @ edges))
        assert np.linalg.norm(row - amounts @ spectra) == pytest.approx(min(costs))


@pytest.mark.parametrize("closure", [False, True])
def test_nnls_copes_with_repeated_and_empty_components(closure):
    _, data = mixtures(noise=0)
    spectra = np.vstack([PURE, PURE[0], np.zeros(AXIS.size)])
    np.testing.assert_allclose(nnls(data, spectra, closure=closure) @ spectra, data, atol=5e-3)


@pytest.mark.parametrize("start", ["purest", "nipals"])
def test_the_pure_spectra_are_recovered(start):
    _, data = mixtures()
    guess = data[mcr.purest_rows(data, 3)] if start == "purest" else mcr.nipals_start(data, 3)
    found = mcr.resolve(data, guess)
    for spectrum, pure in zip(found.spectra[mcr.match(found.spectra, PURE)], PURE, strict=True):
        assert np.corrcoef(spectrum, pure)[0, 1] > 0.99
    residual = data - found.concentrations @ found.spectra
    assert found.lack_of_fit == pytest.approx(np.linalg.norm(residual) / np.linalg.norm(data))


def test_every_constraint_holds_in_the_result_with_empty_channels_and_rows():
    _, data = mixtures(noise=0.05)
    data[:, 40:50] = data[7] = 0
    start = np.vstack([PURE[0], data[10], data[11]])
    found = mcr.resolve(data, start, closure=True, known=[0], max_iterations=7, tolerance=None)
    assert found.iterations == 7
    assert found.concentrations.min() >= 0 and found.spectra.min() >= 0
    np.testing.assert_allclose(found.concentrations.sum(axis=1), 1, atol=1e-12)
    np.testing.assert_array_equal(found.spectra[0], PURE[0])
    np.testing.assert_array_equal(found.spectra[1:, 42:48] > 1e-3, False)


def test_the_residual_never_rises():
    _, data = mixtures(noise=0.05)
    misfits = [
        mcr.resolve(data, data[5:8], closure=True, max_iterations=n, tolerance=None).lack_of_fit
        for n in range(1, 12)
    ]
    assert (np.diff(misfits) <= 1e-12).all()


def test_data_that_are_all_zero_resolve_to_nothing():
    found = mcr.resolve(np.zeros((5, AXIS.size)), PURE)
    assert not found.concentrations.any() and found.lack_of_fit == 0


def test_gaps_are_refused():
    with pytest.raises(Refusal, match="gaps"):
        mcr.resolve(np.full((5, AXIS.size), np.nan), PURE)
