"""One set of qubits on one Z. What is costly is worked out when it is first asked for."""

from __future__ import annotations

import os
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .. import quantum
from ..impedance.solution import Solution

QUICK_ZZ_QUBITS = 6  # up to here, ZZ is not worth holding back from a summary


@dataclass(frozen=True, eq=False)
class Result:
    couplings: quantum.Couplings
    set_by: tuple[str, ...]  # where each qubit's junction value came from
    couplers: tuple[str, ...]
    zz_method: str
    warnings: tuple[str, ...]

    @property
    def names(self) -> tuple[str, ...]:
        return self.couplings.names

    @property
    def solution(self) -> Solution:
        return self.couplings.circuit.solution

    @cached_property
    def token(self) -> str:
        """Lets a sweep's table say which result it came from."""
        return os.urandom(8).hex()

    @property
    def zz_is_at_hand(self) -> bool:
        return "zz" in vars(self) or len(self.names) <= QUICK_ZZ_QUBITS

    @cached_property
    def j_error(self) -> np.ndarray:
        return quantum.j_error(self.couplings)

    @cached_property
    def zz(self) -> quantum.ZZ:
        return quantum.zz(self.couplings, self.zz_method)

    @cached_property
    def net_j(self) -> np.ndarray:
        return quantum.net_j(self.couplings, self.couplers)

    @cached_property
    def modes(self) -> quantum.Modes:
        return quantum.modes(self.couplings)

    @cached_property
    def dressed_frequencies(self) -> np.ndarray:
        return quantum.dressed_frequencies(self.couplings)
