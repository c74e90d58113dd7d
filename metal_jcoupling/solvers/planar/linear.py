"""Dense Cholesky factors."""

from __future__ import annotations

import numpy as np
from scipy.linalg import LinAlgError, cholesky, solve_triangular

from ...errors import JCouplingError


def factor(matrix: np.ndarray) -> np.ndarray:
    """The lower factor of a symmetric matrix, given by its upper half, which is overwritten."""
    if not matrix.size:
        return matrix
    try:
        return cholesky(matrix.T, lower=True, overwrite_a=True, check_finite=False)
    except LinAlgError as error:
        raise JCouplingError(
            "The planar solver's equations are singular, which a sliver or a bond that lands on nothing can cause. "
            "Look at jc.plot_layout(), or try another sim.setup.accuracy."
        ) from error


def solve_lower(lower: np.ndarray, right: np.ndarray, *, transposed: bool = False) -> np.ndarray:
    if not right.size:
        return right
    return solve_triangular(lower, right, lower=True, trans=int(transposed), check_finite=False)
