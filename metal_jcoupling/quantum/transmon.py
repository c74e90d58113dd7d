"""One transmon, H = 4 EC n^2 - EJ cos(phi) at zero offset charge, diagonalised in the charge basis.

Energies are E/h, in Hz.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.linalg.lapack import dstev

from ..errors import JCouplingError

ELEMENTARY_CHARGE = 1.602176634e-19
PLANCK = 6.62607015e-34
REDUCED_FLUX_QUANTUM = PLANCK / (4 * math.pi * ELEMENTARY_CHARGE)
EC_TIMES_C = ELEMENTARY_CHARGE**2 / (2 * PLANCK)
EJ_TIMES_L = REDUCED_FLUX_QUANTUM**2 / PLANCK

LEVELS = 10
_RATIOS = (1e-3, 1e7)  # of EJ to EC: anything outside is a slip of units


class NoTransmon(JCouplingError):
    """The port holds no transmon at this setting. A sweep goes on past such a point."""


@dataclass(frozen=True, eq=False)
class Transmon:
    ej: float
    ec: float
    levels: np.ndarray  # above the ground state
    charge_matrix: np.ndarray  # <i|n|j>
    df01_dec: float

    @property
    def charge(self) -> np.ndarray:
        """|<i|n|i+1>|."""
        return np.abs(np.diag(self.charge_matrix, 1))

    @property
    def transitions(self) -> np.ndarray:
        return np.diff(self.levels)

    @property
    def f01(self) -> float:
        return float(self.levels[1])

    @property
    def anharmonicity(self) -> float:
        return float(self.levels[2] - 2 * self.levels[1])

    @property
    def df01_dej(self) -> float:
        # f01 is homogeneous of degree one in EJ and EC.
        return (self.f01 - self.ec * self.df01_dec) / self.ej


@lru_cache(maxsize=1024)
def transmon(ej: float, ec: float) -> Transmon:
    """The lowest levels. States even and odd in n are solved apart, which keeps near-degenerate levels distinct."""
    ratio = ej / ec
    if not _RATIOS[0] <= ratio <= _RATIOS[1]:
        raise NoTransmon(f"EJ/EC = {ratio:.3g} is far from any transmon. Check the junction's value and its unit.")
    n = np.arange(LEVELS + 6 * (ratio / 8) ** 0.25 + 2)
    hopping = np.full(len(n) - 1, -ratio / 2)
    odd_energies, odd, _ = dstev(4 * n[1:] ** 2, hopping[1:])
    hopping[0] *= math.sqrt(2)
    even_energies, even, _ = dstev(4 * n**2, hopping)

    energies, states = np.empty(LEVELS), np.empty((len(n) - 1, LEVELS))
    energies[0::2], energies[1::2] = even_energies[: LEVELS // 2], odd_energies[: LEVELS // 2]
    states[:, 0::2], states[:, 1::2] = even[1:, : LEVELS // 2], odd[:, : LEVELS // 2]
    charge = (states.T * n[1:]) @ states
    charge[0::2, 0::2] = charge[1::2, 1::2] = 0
    slope = 4 * n[1:] ** 2 @ (states[:, 1] ** 2 - states[:, 0] ** 2)  # Hellmann-Feynman
    return Transmon(ej, ec, (energies - energies[0]) * ec, charge, float(slope))


def transmon_at(f01: float, ec: float) -> Transmon:
    """The transmon of this frequency, which must lie above 4 EC, the value with no junction."""
    ej = (f01 + ec) ** 2 / (8 * ec)
    for _ in range(60):
        found = transmon(ej, ec)
        if abs(found.f01 - f01) < 1e-12 * f01:
            break
        ej = max(ej + (f01 - found.f01) / found.df01_dej, ej / 4)
    return found


def squid_ej(ej_max: float, flux: float, asymmetry: float) -> float:
    """EJ of two junctions in a loop, with the flux in flux quanta and asymmetry = |EJ1 - EJ2| / (EJ1 + EJ2)."""
    return ej_max * math.hypot(math.cos(math.pi * flux), asymmetry * math.sin(math.pi * flux))
