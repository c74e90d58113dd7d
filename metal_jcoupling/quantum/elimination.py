"""J once the couplers, or the network's modes, have been diagonalised away.

Oscillators joined by J n_a n_b have the squared frequencies of M, with M_aa = f_a^2 and M_ab = 2 J sqrt(f_a f_b),
counter-rotating terms included. The least rotation that parts the kept block of M from the rest defines the new J.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .exchange import Couplings
from .linear import dressed_circuit, foster, label_modes, nearest_rotation


def net_j(couplings: Couplings, couplers: Sequence[str]) -> np.ndarray:
    """J between the other qubits, with the couplers eliminated in their ground states. Their own rows are NaN."""
    kept = _kept(couplings, couplers)
    f01 = couplings.f01
    result = np.full_like(couplings.j, np.nan)
    if len(kept):
        squares, vectors = np.linalg.eigh(np.diag(f01**2) + 2 * couplings.j * np.sqrt(np.outer(f01, f01)))
        own = label_modes(vectors)[kept]
        result[np.ix_(kept, kept)] = _block_exchange(vectors[np.ix_(kept, own)], squares[own])
    return result


def coupler_mixing(couplings: Couplings, couplers: Sequence[str]) -> np.ndarray:
    """Each qubit's largest J / detuning to a coupler."""
    at = [couplings.index(name) for name in _names(couplers)]
    detuning = np.abs(couplings.f01[:, None] - couplings.f01[at])
    return (np.abs(couplings.j[:, at]) / np.maximum(detuning, 1.0)).max(axis=1, initial=0.0)


def diagonalised_j(couplings: Couplings) -> np.ndarray:
    """J from the normal modes of the qubits and the network together: all orders in g / detuning."""
    modes, _ = dressed_circuit(couplings, foster(couplings))
    count = len(couplings.qubits)
    return _block_exchange(modes.vectors[:count, :count], modes.frequency[:count] ** 2)


def _names(couplers: Sequence[str]) -> Sequence[str]:
    return [couplers] if isinstance(couplers, str) else couplers


def _kept(couplings: Couplings, couplers: Sequence[str]) -> np.ndarray:
    return np.delete(np.arange(len(couplings.qubits)), [couplings.index(name) for name in _names(couplers)])


def _block_exchange(block: np.ndarray, squares: np.ndarray) -> np.ndarray:
    rotation = nearest_rotation(block)
    matrix = (rotation * squares) @ rotation.T
    frequency = np.sqrt(np.diag(matrix))
    exchange = (matrix + matrix.T) / (4 * np.sqrt(np.outer(frequency, frequency)))
    np.fill_diagonal(exchange, 0.0)
    return exchange
