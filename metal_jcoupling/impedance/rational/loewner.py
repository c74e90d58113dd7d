"""Models from block Loewner matrices (Mayo and Antoulas 2007), for sweeps with more modes than samples can follow.

Each sample is a whole matrix, and a mode's residue has rank one. So n samples of P ports can place about n P / 2
modes, where a fit of shared poles places n / 2.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..model import PoleModel
from ..symmetric import symmetric_root
from .residues import bare_model, with_background
from .target import Target

_LARGEST_MATRIX = 1200
_LARGE_MATRIX = 300
_MOST_SAMPLES = 41


def loewner_models(target: Target) -> Iterator[PoleModel]:
    """Passive models of rising order, from every rank at which the Loewner matrix might end and its noise begin."""
    ports, count = len(target.ports), len(target.frequencies)
    if count < 3:
        return
    per_side = max(1, _LARGEST_MATRIX // (ports if target.lossless else 2 * ports))
    used = min(count, _MOST_SAMPLES, 2 * per_side + 1)
    chosen = target.at(np.linspace(0, count - 1, used).round().astype(int))
    size = np.sqrt(np.median(chosen.scale[:, chosen.diagonal], axis=0))
    unit = target.s.imag[-1]
    s = chosen.s / unit
    values = chosen.matrix(chosen.values) * s[:, None, None] / np.outer(size, size)  # s Z has no pole at zero
    excess = (chosen.scale[:, chosen.diagonal] / size**2).max(axis=1)
    if target.lossless:
        points, values = (s**2).real, values.real
    else:
        points, values = np.repeat(s, 2), np.repeat(values, 2, axis=0)
        points[1::2], values[1::2] = points[1::2].conj(), values[1::2].conj()
        excess = np.repeat(excess, 2)

    # Divided differences at the ends of the band remove the constant term, and the linear one if there are two.
    anchors = []
    for end in ([0, -1] if used % 2 == 0 else [0]) if target.lossless else [0, 0]:
        anchors.append(points[end])
        others = np.delete(np.arange(len(points)), end)
        values = (values[others] - values[end]) / (points[others] - points[end])[:, None, None]
        points, excess = points[others], excess[others]
    weights = np.abs(np.prod(points[:, None] - anchors, axis=1)) / excess

    shift = 1.0  # in s or s squared: no passive pole lies here
    loewner, shifted, left, right = _pencil(points, values, weights, paired=not target.lossless)
    u, singular, vt = np.linalg.svd(shifted - shift * loewner, full_matrices=False)
    for rank in _ranks(singular):
        into, out = u[:, :rank].T / np.sqrt(singular[:rank, None]), vt[:rank].T / np.sqrt(singular[:rank])
        inverse, basis = np.linalg.eig(into @ loewner @ out)
        finite = np.abs(inverse) > 1e-6
        columns, rows = (right @ out @ basis)[:, finite], np.linalg.solve(basis, into @ left)[finite]
        roots = shift + 1 / inverse[finite]
        columns = -columns / inverse[finite] * np.prod(roots[:, None] - anchors, axis=1) / roots
        poles, vectors = _terms(roots, columns, rows, target.lossless)
        yield with_background(target, bare_model(target, poles * unit, vectors * size[:, None] * np.sqrt(unit)))


def passive_stand_ins(target: Target, model: PoleModel) -> Iterator[PoleModel]:
    """`model` with its poles outside the band, of any sign, replaced by passive ones that do the same within it.

    A few smooth samples of their sum give a Gauss quadrature of it, whose weights are positive.
    """
    inside = target.is_mode(model.poles)
    outside = replace(model, poles=model.poles[~inside], vectors=model.vectors[:, ~inside])
    low, high = np.square(target.band)
    for count in (3, 4, 5, 7) if len(target.frequencies) > 2 else ():
        f = np.sqrt((low + high - (high - low) * np.cos(np.pi * (np.arange(count) + 0.5) / count)) / 2)
        for rest in loewner_models(replace(Target.of(target.ports, f, outside(f)), lossless=target.lossless)):
            kept = ~target.in_band(rest.poles)
            poles = np.concatenate([model.poles[inside], rest.poles[kept]])
            vectors = np.hstack([model.vectors[:, inside], rest.vectors[:, kept]])
            yield with_background(target, bare_model(target, poles, vectors))


def _pencil(points: np.ndarray, values: np.ndarray, weights: np.ndarray, *, paired: bool) -> list[np.ndarray]:
    """Real matrices with H(x) = right (shifted - x loewner)^-1 left. Samples go to either side in turn."""
    ports = values.shape[1]
    first = np.arange(len(points)) // (2 if paired else 1) % 2 == 0
    mu, lam = points[first, None, None, None], points[None, ~first, None, None]
    v, w = values[first, None], values[None, ~first]
    on_left, on_right = weights[first, None, None, None], weights[None, ~first, None, None]
    both = on_left * on_right / (mu - lam)
    matrices = []
    for blocks in ((v - w) * both, (mu * v - lam * w) * both, v * on_left, w * on_right):
        for axis in (0, 1):
            if paired and blocks.shape[axis] > 1:  # sums and differences of conjugates are real
                upper, lower = np.moveaxis(blocks, axis, 0)[::2], np.moveaxis(blocks, axis, 0)[1::2]
                blocks = np.moveaxis(np.concatenate([upper + lower, 1j * (upper - lower)]), 0, axis)
        matrices.append(blocks.real.transpose(0, 2, 1, 3).reshape(len(blocks) * ports, -1))
    return matrices


def _ranks(singular: np.ndarray) -> list[int]:
    usable = int(np.sum(singular > 1e-13 * singular[0]))
    if not usable:
        return []
    drops = singular[:usable] / np.maximum(np.append(singular[1:], singular[-1])[:usable], 1e-15 * singular[0])
    large = len(singular) > _LARGE_MATRIX
    ranks = set(np.argsort(-drops)[: 2 if large else 5] + 1)
    if not (large and drops.max() > 1e3):
        ranks |= {np.sum(singular > 10.0**-digits * singular[0]) for digits in range(3, 14, 3 if large else 1)}
    return sorted(int(rank) for rank in ranks)


def _terms(roots: np.ndarray, columns: np.ndarray, rows: np.ndarray, lossless: bool) -> tuple[np.ndarray, np.ndarray]:
    """Poles and vectors u from residues `column row`, less the terms that no passive circuit has."""
    real = np.abs(roots.imag) < 1e-7 * np.abs(roots)
    waiting = (real & (roots.real < 0)) if lossless else (real | (roots.imag > 0))
    poles, vectors = [], [np.zeros((len(columns), 0))]
    while waiting.any():
        root = roots[np.argmax(waiting)]
        equal = waiting & (np.abs(roots - root) < 2e-7 * abs(root))
        waiting &= ~equal
        root = roots[equal].mean()
        if equal.sum() == 1:  # the mean of the two estimates of the mode's shape
            column, row = columns[:, equal], rows[equal].T
            ratio = complex(np.vdot(column, row) / max(np.vdot(column, column).real, 1e-300))
            factor = np.sqrt(ratio) * (column + row / (ratio or 1)) / 2
        else:
            residue = columns[:, equal] @ rows[equal]
            factor = symmetric_root((residue + residue.T).real / 2 if lossless else (residue + residue.T) / 2)
            factor = factor[:, np.argsort(-np.linalg.norm(factor, axis=0))[: equal.sum()]]
        if lossless:
            factor = factor[
                :, np.linalg.norm(factor.real, axis=0) > np.linalg.norm(factor.imag, axis=0)
            ].real / np.sqrt(2)
            pole = 1j * np.sqrt(-root.real)
        elif real[equal].all():
            factor, pole = factor / np.sqrt(2), complex(-abs(root.real))
        else:
            pole = complex(-abs(root.real), root.imag)
        poles += [pole] * factor.shape[1]
        vectors.append(factor)
    return np.array(poles, dtype=complex), np.hstack(vectors)
