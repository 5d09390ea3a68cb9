"""The five steps of the reduction (section 2.C), for one band. Matrices act on row vectors."""

import warnings

import numpy as np
import scipy.linalg
from numpy.typing import NDArray

from entroprint.signatures.prints.model import BITS

Matrix = NDArray[np.float64]

LDA_SIZE = 80

_ILL_CONDITIONED = 1e-5
# The paper trains on 150,000 classes. With fewer, faint directions would win by chance.
_RIDGE = 1e-3


def iccr(second_moments: Matrix) -> Matrix:
    """A basis of the values that are not linear combinations of the others."""
    squares, basis = np.linalg.eigh(second_moments)
    return basis[:, squares > squares[-1] * _ILL_CONDITIONED**2]


def _leading(wanted: Matrix, unwanted: Matrix, count: int) -> Matrix:
    size = len(wanted)
    return scipy.linalg.eigh(wanted, unwanted, subset_by_index=(size - count, size - 1))[1][:, ::-1]


def lda(between: Matrix, total: Matrix, size: int = LDA_SIZE) -> Matrix:
    """The directions in which the degraded copies of a print stay closest together."""
    return _leading(between, total + _RIDGE * np.median(np.diag(total)) * np.eye(len(total)), size)


def ica(originals: Matrix) -> tuple[Matrix, Matrix]:
    """A matrix and a shift after which the values are centred, of unit variance and independent."""
    from sklearn.decomposition import FastICA
    from sklearn.exceptions import ConvergenceWarning

    with warnings.catch_warnings():
        # Nearly Gaussian directions never settle; they are uncorrelated all the same.
        warnings.simplefilter("ignore", ConvergenceWarning)
        fitted = FastICA(whiten="unit-variance", random_state=0, max_iter=60).fit(originals)
    return fitted.components_.T, -fitted.mean_ @ fitted.components_.T


def ompca(positive: Matrix, negative: Matrix, size: int = BITS) -> Matrix:
    """Orthogonal directions, each with the best ratio of `negative` to `positive` variance among
    those orthogonal to the ones before."""
    remaining, chosen = np.eye(len(positive)), []
    for _ in range(size):
        best = _leading(remaining.T @ negative @ remaining, remaining.T @ positive @ remaining, 1)
        chosen.append(remaining @ best / np.linalg.norm(best))
        remaining = remaining @ scipy.linalg.null_space(best.T)
    return np.hstack(chosen)


def hadamard() -> Matrix:
    """Of order 40, which scipy lacks: Paley's construction from the prime 19, doubled."""
    prime = 19
    is_square = np.isin(np.arange(prime), np.arange(1, prime) ** 2 % prime)
    paley = np.ones((prime + 1, prime + 1))
    paley[1:, 1:] = scipy.linalg.circulant(np.where(is_square, 1, -1))
    return np.kron(scipy.linalg.hadamard(2), paley) / np.sqrt(BITS)
