"""Transmons on an impedance: pure functions in SI units, with every frequency and energy in Hz."""

from .circuit import Circuit
from .elimination import diagonalised_j, net_j
from .exchange import FORMULAS, Couplings, couple, j_error, j_levels
from .kerr import ZZ, ZZ_METHODS, zz
from .qubit import Qubit
from .spec import QubitSpec
from .spectrum import Modes, Participations, dressed_frequencies, modes, participations, purcell_t1
from .tuning import QUANTITIES, Crossing, Sweep, find_crossings, retune, sweep

__all__ = [
    "FORMULAS",
    "QUANTITIES",
    "ZZ",
    "ZZ_METHODS",
    "Circuit",
    "Couplings",
    "Crossing",
    "Modes",
    "Participations",
    "Qubit",
    "QubitSpec",
    "Sweep",
    "couple",
    "diagonalised_j",
    "dressed_frequencies",
    "find_crossings",
    "j_error",
    "j_levels",
    "modes",
    "net_j",
    "participations",
    "purcell_t1",
    "retune",
    "sweep",
    "zz",
]
