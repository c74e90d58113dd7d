"""Factors F with F F^T = A, for the symmetric matrices that reciprocity gives."""

from __future__ import annotations

import numpy as np

_RANK_TOLERANCE = 1e-14


def signed_factor(matrix: np.ndarray, tolerance: float = _RANK_TOLERANCE) -> tuple[np.ndarray, np.ndarray]:
    """F of full column rank and signs d, with F diag(d) F^T equal to a real symmetric matrix."""
    size = np.sqrt(np.abs(matrix).max(axis=1, initial=0.0))
    size[size == 0] = 1.0  # equilibrate, so that a small port is not taken for rounding beside a large one
    values, basis = np.linalg.eigh(matrix / np.outer(size, size))
    kept = np.abs(values) > tolerance * np.abs(values).max(initial=0.0)
    return size[:, None] * basis[:, kept] * np.sqrt(np.abs(values[kept])), np.sign(values[kept])


def symmetric_root(matrix: np.ndarray) -> np.ndarray:
    """F of full column rank with F F^T equal to a symmetric matrix, real or complex (Takagi's factorisation)."""
    if not matrix.imag.any():
        factor, signs = signed_factor(matrix.real)
        return factor * np.sqrt(signs + 0j)
    n = len(matrix)
    values, basis = np.linalg.eigh(np.block([[matrix.real, matrix.imag], [matrix.imag, -matrix.real]]))
    kept = values > _RANK_TOLERANCE * values[-1]
    return (basis[:n, kept] + 1j * basis[n:, kept]) * np.sqrt(values[kept])


def symmetrised(matrices: np.ndarray) -> np.ndarray:
    return (matrices + np.swapaxes(matrices, -1, -2)) / 2
