"""Random passive models, and Z by direct matrix algebra to check them against."""

import numpy as np

from metal_jcoupling.impedance.model import PoleModel

GHZ = 1e9


def chip_model(ports=4, modes=5, seed=0, *, band=(3, 9), far_modes=3, decay=0.03):
    """A chain of qubits whose couplings fall by `decay` at each step, with modes in the band and far above it."""
    rng = np.random.default_rng(seed)
    index = np.arange(ports)
    capacitance = np.diag(rng.uniform(60e-15, 90e-15, ports))
    capacitance -= 70e-15 * decay / 5 * (np.abs(index[:, None] - index) == 1)
    frequencies = np.concatenate([rng.uniform(*band, modes), rng.uniform(12, 60, far_modes)]) * GHZ
    centres = rng.integers(0, max(1, ports - 1), len(frequencies)) + 0.5
    vectors = decay ** (np.abs(index[:, None] - centres) - 0.5) * rng.choice([-1, 1], (ports, len(frequencies)))
    vectors *= rng.uniform(0.5, 1.5, vectors.shape) * 1e5
    zeros = np.zeros((ports, ports))
    names = tuple(f"Q{k + 1}" for k in index)
    return PoleModel(names, np.linalg.inv(capacitance), zeros, zeros, 2j * np.pi * frequencies, vectors)


def closed(z, loads):
    """Z of the first ports, with the last ones closed on `loads`."""
    n = z.shape[1] - len(loads)
    return z[:, :n, :n] - z[:, :n, n:] @ np.linalg.solve(z[:, n:, n:] + np.diag(loads), z[:, n:, :n])


def bus_impedance(frequencies, direct=0.0):
    """Two 65 fF qubits, each 5 fF from a resonator of 400 fF and 1.26 nH, by nodal analysis."""
    c = np.array([[70 + direct, -direct, -5], [-direct, 70 + direct, -5], [-5, -5, 410]]) * 1e-15
    s = 2j * np.pi * np.asarray(frequencies, dtype=float)[:, None, None]
    return np.linalg.inv(s * c + np.diag([0, 0, 1 / 1.26e-9]) / s)[:, :2, :2]
