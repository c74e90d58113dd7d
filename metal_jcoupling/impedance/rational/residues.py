"""From poles to a model: fit the residues, and give each the lowest rank, and the sign, that a circuit would."""

from __future__ import annotations

from dataclasses import replace
from typing import Literal

import numpy as np

from ..model import PoleModel
from ..symmetric import symmetric_root
from .target import Target

Constrained = Literal["all", "modes", "none"]  # the terms that must be those of a circuit

_SIGNIFICANT = 6.0  # standard errors
_MOST_OPERATIONS = 1e9  # beyond this the modes are settled together


def fit_residues(target: Target, poles: np.ndarray, constrained: Constrained = "all") -> PoleModel:
    """The modes in the band are settled first, then the other poles from near to far.

    What is not yet settled is fitted again at every step, so it makes up for what a constraint took away.
    """
    inside = target.is_mode(poles)
    outside = poles[~inside]
    distance = np.abs(outside[:, None] - target.s).min(axis=1) / (np.abs(outside) + 1e-300)
    one_by_one = target.values.size * len(poles) ** 3 < _MOST_OPERATIONS
    groups = [*(poles[inside, None] if one_by_one else [poles[inside]]), *outside[np.argsort(distance), None]]
    rest, noise = target, None
    kept_poles, kept_vectors = [np.zeros(0, dtype=complex)], [np.zeros((len(target.ports), 0))]
    for step, group in enumerate(groups):
        if not group.size:
            continue
        free = np.concatenate(groups[step:])
        fit = rest.solve(np.hstack([rest.pole_columns(free), rest.background()]), noise)
        noise, start = fit.noise, len(kept_poles)
        for pole, residue, deviation in zip(group, *fit.residues(rest.complex_residue(free))):
            matrix, spread = rest.matrix(residue), rest.matrix(deviation)
            is_mode = constrained != "none" and bool(target.is_mode(pole))
            positive = target.lossless and (is_mode or constrained == "all")
            vectors = _factor(matrix, spread, is_mode=is_mode, positive=positive)
            if vectors.size and is_mode and not target.lossless:
                pole = _with_least_damping(target, pole, vectors, spread)
            kept_poles.append(np.full(vectors.shape[1], pole))
            kept_vectors.append(vectors)
        settled = bare_model(target, np.concatenate(kept_poles[start:]), np.hstack(kept_vectors[start:]))
        rest = replace(rest, values=rest.errors(settled))
    modes = bare_model(target, np.concatenate(kept_poles), np.hstack(kept_vectors))
    return with_background(target, modes, passive=constrained == "all")


def bare_model(target: Target, poles: np.ndarray, vectors: np.ndarray) -> PoleModel:
    zeros = np.zeros((len(target.ports), len(target.ports)))
    order = np.argsort(poles.imag, kind="stable")
    vectors = vectors if vectors.imag.any() else vectors.real
    return PoleModel(target.ports, zeros, zeros, zeros, poles[order], vectors[:, order])


def with_background(target: Target, modes: PoleModel, *, passive: bool = True) -> PoleModel:
    """Add the inductance, elastance and resistance that best make up the rest."""
    rest = replace(target, values=target.errors(modes))
    fit = rest.solve(rest.background())
    inductance = modes.inductance
    if len(target.frequencies) > 1:
        inductance = rest.matrix(fit.coefficients[-1])
        spread = rest.matrix(fit.deviations[-1])
        if (np.abs(inductance) < 3 * spread).all():
            inductance = modes.inductance
        elif passive:
            inductance = raise_diagonal(inductance, spread.diagonal())
        rest = replace(rest, values=rest.values - rest.s[:, None] * inductance[rest.triangle])
        fit = rest.solve(rest.background(inductive=False))
    elastance = rest.matrix(fit.coefficients[0])
    if passive:
        elastance = raise_diagonal(elastance, rest.matrix(fit.deviations[0]).diagonal())
    resistance = modes.resistance if target.lossless else rest.matrix(fit.coefficients[1])
    return replace(modes, elastance=elastance, resistance=resistance, inductance=inductance)


def raise_diagonal(matrix: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Make a matrix positive semidefinite by adding to its diagonal alone, which leaves weak couplings as they are."""
    root = np.sqrt(np.outer(weights, weights))
    values, basis = np.linalg.eigh(matrix / root)
    negative = (basis * np.maximum(-values, 0)) @ basis.T
    local = np.abs(negative).sum(axis=1)  # enough by Gershgorin's theorem, and small at ports that play no part
    uniform = np.full(len(matrix), max(-values[0], 0))
    return matrix + np.diag(weights * (local if local @ local < uniform @ uniform else uniform))


def _factor(residue: np.ndarray, spread: np.ndarray, *, is_mode: bool, positive: bool) -> np.ndarray:
    """Columns u whose sum of u u^T is the residue, as far as its standard errors can tell."""
    if not positive:
        residue = residue.astype(complex)
    vectors = _pivoted_cholesky(residue, spread, positive)
    if vectors.shape[1] <= 1:
        vectors = _rank_one(residue, spread, positive)
    if is_mode or (np.abs(residue - vectors @ vectors.T) < 3 * spread).all():
        return vectors
    return symmetric_root(raise_diagonal(residue, spread.diagonal())).real if positive else symmetric_root(residue)


def _pivoted_cholesky(residue: np.ndarray, spread: np.ndarray, positive: bool) -> np.ndarray:
    rest = residue.copy()
    columns: list[np.ndarray] = []
    doubt = spread.diagonal().copy()
    floor = 1e-5 * np.abs(residue.diagonal())
    for _ in range(len(residue)):
        size = rest.diagonal() if positive else np.abs(rest.diagonal())
        # Errors in the poles leak a little of each mode into its neighbours, so a faint twin needs more proof.
        faint = size < 0.1 * np.abs(residue.diagonal()).max()
        bar = _SIGNIFICANT * doubt * np.where(faint & bool(columns), 5, 1) + floor
        pivot = np.argmax(size / bar)
        if size[pivot] <= bar[pivot]:
            break
        ratio = np.abs(rest[pivot] / rest[pivot, pivot])
        doubt = np.sqrt(doubt**2 + (2 * ratio * spread[pivot]) ** 2 + (ratio**2 * doubt[pivot]) ** 2)
        columns.append(rest[pivot] / np.sqrt(rest[pivot, pivot]))
        rest -= np.outer(columns[-1], columns[-1])
    return np.reshape(columns, (len(columns), len(residue))).T


def _rank_one(residue: np.ndarray, spread: np.ndarray, positive: bool) -> np.ndarray:
    """The weighted best u u^T, by Gauss-Newton, or no column if it explains no more than noise would."""
    weights = (spread.max() / spread) ** 2

    def cost(u: np.ndarray) -> float:
        return float(np.sum(np.abs((residue - np.outer(u, u)) / spread) ** 2))

    diagonal = residue.diagonal()
    pivot = np.argmax((diagonal if positive else np.abs(diagonal)) / spread.diagonal())
    start = residue[pivot].copy()
    if (start[pivot] if positive else abs(start[pivot])) < spread[pivot, pivot]:
        start[pivot] = spread[pivot, pivot]
    u = start / np.sqrt(start[pivot])
    for _ in range(12):
        normal = np.diag(weights @ np.abs(u) ** 2) + weights * np.outer(u, u.conj())
        size = np.sqrt(normal.diagonal().real)
        gradient = (weights * (residue - np.outer(u, u))) @ u.conj()
        step = np.linalg.solve(normal / np.outer(size, size) + 1e-13 * np.eye(len(u)), gradient / size) / size
        before, moved = cost(u), min((u + part * step for part in (0, 0.25, 1)), key=cost)
        u = moved
        if before - cost(u) < 0.01:
            break
    gain = cost(0 * u) - cost(u)
    return u[:, None] if gain > _SIGNIFICANT**2 + 4 * len(u) else np.zeros((len(u), 0))


def _with_least_damping(target: Target, pole: complex, vectors: np.ndarray, spread: np.ndarray) -> complex:
    """Noise in the phase of a residue makes an undamped pole active. Damping too slight to see cures that."""
    u = vectors[:, 0]
    port = np.argmax(np.abs(u) ** 2 / spread.diagonal())
    doubt = min(spread[port, port] / abs(u[port]) ** 2, np.abs(u.imag).max() / np.abs(u).max())
    return complex(min(pole.real, -doubt * np.abs(target.s - pole).min()), pole.imag)
