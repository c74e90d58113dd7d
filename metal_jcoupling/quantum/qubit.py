"""A junction and the impedance across it, made into a transmon with C = -1 / (w Im Z_aa) at its own frequency."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.optimize import brentq

from ..impedance.model import PoleModel
from .spec import QubitSpec
from .transmon import EC_TIMES_C, EJ_TIMES_L, PLANCK, REDUCED_FLUX_QUANTUM, NoTransmon, Transmon, transmon, transmon_at

NEAR_MODE = 0.15  # g / detuning at which the formula's error, about its square, passes 2 %
TRANSMON_RATIO = 20.0  # EJ / EC below which the levels depend on the offset charge
_CLEAR_SHARE = 0.6  # the shares of all roots add up to one, so no other root can beat this


@dataclass(frozen=True, eq=False)
class Qubit:
    """Frequencies and energies are in Hz. f01 holds the shift from the linear modes, but not from other qubits."""

    spec: QubitSpec
    transmon: Transmon
    mode_mixing: float  # the largest g / detuning
    nearest_mode: float  # the mode that has it
    extrapolated: bool = False

    @property
    def name(self) -> str:
        return self.spec.name

    @property
    def f01(self) -> float:
        return self.spec.f01 or self.transmon.f01

    @property
    def anharmonicity(self) -> float:
        return self.transmon.anharmonicity

    @property
    def ej(self) -> float:
        return self.transmon.ej

    @property
    def ec(self) -> float:
        return self.transmon.ec

    @property
    def n01(self) -> float:
        return float(self.transmon.charge[0])

    @property
    def capacitance(self) -> float:
        return EC_TIMES_C / self.ec

    @property
    def lj(self) -> float:
        return EJ_TIMES_L / self.ej

    @property
    def ic(self) -> float:
        return PLANCK * self.ej / REDUCED_FLUX_QUANTUM

    @cached_property
    def flags(self) -> tuple[str, ...]:
        raised = {
            "near_mode": self.mode_mixing > NEAR_MODE,
            "not_transmon": self.ej / self.ec < TRANSMON_RATIO,
            "extrapolated": self.extrapolated,
        }
        return tuple(flag for flag, is_raised in raised.items() if is_raised)


class _Port:
    """Z_aa of one port, as a charging energy that depends on frequency."""

    def __init__(self, model: PoleModel, index: int) -> None:
        self.elastance = float(model.elastance[index, index].real)
        self.inductance = float(model.inductance[index, index].real)
        residues = model.vectors[index].astype(complex) ** 2
        self.modes, self.strengths = model.poles[residues != 0], np.abs(residues[residues != 0])
        self.poles = np.concatenate([self.modes, self.modes.conj()])
        self.residues = np.concatenate([residues[residues != 0], residues[residues != 0].conj()])

    def ec(self, frequency: float) -> tuple[float, float]:
        """EC and dEC/df."""
        w = 2 * math.pi * frequency
        distance = 1j * w - self.poles
        if not distance.all():
            return math.nan, math.nan
        terms = self.residues / distance
        reactance, slope = terms.sum().imag, -(terms / distance).sum().real
        elastance = self.elastance - w**2 * self.inductance - w * reactance
        return EC_TIMES_C * elastance, -2 * math.pi * EC_TIMES_C * (2 * w * self.inductance + reactance + w * slope)

    def mixing(self, qubit: Transmon) -> tuple[float, float]:
        """The largest g / detuning within an octave, and that mode's frequency. Poles further off act statically."""
        w = 2 * math.pi * qubit.f01
        near = (self.modes.imag > w / 2) & (self.modes.imag < 2 * w)
        if not near.any():
            return 0.0, math.nan
        modes = self.modes[near]
        g = np.sqrt(self.strengths[near] * EC_TIMES_C / qubit.ec * w * modes.imag / 2)
        ratios = g / np.abs(1j * w - modes)
        return float(ratios.max()), float(modes[ratios.argmax()].imag / (2 * math.pi))


def resolve(model: PoleModel, index: int, spec: QubitSpec, band: tuple[float, float]) -> Qubit:
    """The qubit on port `index`. The band only guides the search: the caller checks the result against it."""
    port, ej = _Port(model, index), spec.josephson_energy
    try:
        found = _at_frequency(port, float(spec.f01 or 0)) if ej is None else _self_consistent(port, ej, band)
    except NoTransmon as error:
        raise NoTransmon(f"Qubit {spec.name!r}: {error}") from None
    return Qubit(spec, found, *port.mixing(found))


def _at_frequency(port: _Port, f01: float) -> Transmon:
    ec, _ = port.ec(f01)
    if not ec > 0:
        raise _inductive(f"at {f01 / 1e9:.6g} GHz")
    if f01 <= 4.001 * ec:
        raise NoTransmon(
            f"No junction gives f01 = {f01 / 1e9:.6g} GHz: its capacitance there is "
            f"{EC_TIMES_C / ec * 1e15:.4g} fF, so f01 is at least 4 EC = {4 * ec / 1e9:.4g} GHz. "
            "Check the frequency's unit, move it away from any mode, or add capacitance."
        )
    return transmon_at(f01, ec)


def _self_consistent(port: _Port, ej: float, band: tuple[float, float]) -> Transmon:
    """Solve f = f01(EJ, EC(f)). There is a root between any two modes; the qubit is the one with the largest share."""
    low, high = np.clip([1e9, 12e9], *band)
    capacitive = sorted(ec for ec, _ in map(port.ec, np.linspace(low, high, 5)) if ec > 0)
    if not capacitive:
        raise _inductive("across the band")
    start = frequency = transmon(ej, capacitive[len(capacitive) // 2]).f01
    for _ in range(12):
        ec, slope = port.ec(frequency)
        if not 1e-6 * ej < ec < 1e3 * ej:
            break
        found = transmon(ej, ec)
        inverse_share = 1 - found.df01_dec * slope
        if not 0.5 < inverse_share < 1 / _CLEAR_SHARE:
            break
        if abs(found.f01 - frequency) < 1e-12 * frequency:
            return found
        frequency += (found.f01 - frequency) / inverse_share
    return _best_root(port, ej, start)


def _best_root(port: _Port, ej: float, start: float) -> Transmon:
    def excess(frequency: float) -> float:
        ec, _ = port.ec(frequency)
        if not ec > 1e-6 * ej:
            return -frequency
        return (transmon(ej, ec).f01 if ec < 1e3 * ej else 4 * ec) - frequency

    low, high = start / 3, start * 2
    centres, widths = port.modes.imag / (2 * math.pi), -port.modes.real / (2 * math.pi)
    margins = np.maximum(widths, 1e-11 * centres)
    edges = np.sort(np.concatenate([np.linspace(low, high, 11), centres - margins, centres + margins]))
    edges = edges[(edges >= low) & (edges <= high)]
    signs = np.array([excess(edge) > 0 for edge in edges])
    best, best_share = None, 0.0
    for k in sorted(np.flatnonzero(signs[:-1] & ~signs[1:]), key=lambda k: abs(edges[k] - start)):
        ec, slope = port.ec(brentq(excess, edges[k], edges[k + 1], rtol=1e-14))
        if 1e-6 * ej < ec < 1e3 * ej:
            found = transmon(ej, ec)
            share = 1 / (1 + abs(found.df01_dec * slope))
            if share > best_share:
                best, best_share = found, share
        if best_share > _CLEAR_SHARE:
            break
    if best is None:
        raise _inductive(f"around {start / 1e9:.3g} GHz")
    return best


def _inductive(where: str) -> NoTransmon:
    return NoTransmon(
        f"Its port is inductive {where} (Im Z >= 0), so it has no capacitance to make a transmon. "
        "The junction may be shorted by metal or lie in a galvanic loop, Z may already hold the junction's inductor "
        "or use exp(-iwt), or the qubit may sit on a mode. Leave the junction open in Z, or move the qubit."
    )
