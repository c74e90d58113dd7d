"""Z(f) as a sum of poles: the one form in which every source hands it on."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike


@dataclass(frozen=True, eq=False)
class PoleModel:
    """The open-circuit impedance between named ports, in SI units and exp(+jwt). With s = jw,

        Z(s) = elastance / s + resistance + s inductance + sum_k [u_k u_k^T / (s - p_k) + conj(u_k u_k^T) / (s - p_k*)]

    A lossless mode has p = j w_k and a real u; a parallel LC has u^2 = 1 / (2 C). A residue of higher rank is a
    repeated pole. Poles outside the band of the data stand in for all that lies there, and are not real modes.

    `shares[k, t]` is the part of pole k's energy that belongs to `share_labels[t]`, which is ("component", name) or
    ("kind", "line" | "slotline" | "package"). A source that does not know gives no labels.
    """

    ports: tuple[str, ...]
    elastance: np.ndarray  # (ports, ports), 1/F
    resistance: np.ndarray  # (ports, ports), ohm
    inductance: np.ndarray  # (ports, ports), H
    poles: np.ndarray  # (poles,), rad/s, Im >= 0 and Re <= 0
    vectors: np.ndarray  # (ports, poles): u_k in the columns
    share_labels: tuple[tuple[str, str], ...] = ()
    shares: np.ndarray | None = None  # (poles, labels)

    def __call__(self, frequencies: ArrayLike) -> np.ndarray:
        """Z at frequencies in Hz, as (frequency, port, port)."""
        u = self.vectors
        s_values = 2j * np.pi * np.atleast_1d(np.asarray(frequencies, dtype=float))
        z = np.empty((len(s_values), len(self.ports), len(self.ports)), dtype=complex)
        for k, s in enumerate(s_values):
            z[k] = self.elastance / s + self.resistance + s * self.inductance
            z[k] += (u / (s - self.poles)) @ u.T + (u.conj() / (s - self.poles.conj())) @ u.conj().T
        return z
