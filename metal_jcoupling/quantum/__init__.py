"""Transmons on an impedance: pure functions in SI units, with every frequency and energy in Hz."""

from .circuit import Circuit
from .exchange import FORMULAS, Couplings, couple, j_error, j_levels
from .kerr import ZZ, ZZ_METHODS, zz
from .qubit import Qubit
from .spec import QubitSpec

__all__ = ["FORMULAS", "ZZ", "ZZ_METHODS", "Circuit", "Couplings", "Qubit", "QubitSpec", "couple", "j_error", "j_levels", "zz"]
