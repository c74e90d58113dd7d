"""Passivity in the band: Re Z is not negative, and where there is little loss the reactance rises."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..model import PoleModel
from .target import Target

_OFFSETS = np.array([0.0, 0.5, 2.0, 10.0, 100.0])  # from each mode, in half linewidths
_MOST_OPERATIONS = 3e9


def obeys_foster(target: Target, model: PoleModel) -> bool:
    """Whether the reactance matrix rises with frequency, wherever the loss is slight."""
    f = np.linspace(*target.band, 27)[1:-1]
    z = model(f)
    size = np.sqrt(np.abs(z.diagonal(axis1=1, axis2=2)) + 1e-300)
    root = size[:, :, None] * size[:, None, :]
    slope = (model(f * (1 + 1e-7)) - z).imag / 1e-7 / root
    slight = np.abs(z.real / root).max(axis=(1, 2)) < 1e-3
    values = np.linalg.eigvalsh(slope[slight])
    return bool((values[:, 0] > -0.01 * np.maximum(1.0, values[:, -1])).all())


def with_passive_resistance(target: Target, model: PoleModel) -> tuple[PoleModel, bool]:
    """The model with the least series resistance that makes it passive, and whether so little was enough.

    The resistance is the same part of every port's own Z, and leaves the couplings and Im Z as they are.
    """
    if not (model.resistance.any() or model.poles.real.any()):
        return model, True
    low, high = target.band
    modes = np.unique(model.poles[target.in_band(model.poles) & (model.poles.real < 0)]) / (2 * np.pi)
    near = (modes.imag[:, None] + modes.real[:, None] * np.concatenate([_OFFSETS, -_OFFSETS[1:]])).ravel()
    grid = np.unique(np.concatenate([np.linspace(low, high, 400), near[(near > low) & (near < high)]]))
    cost = len(model.ports) ** 2 * (len(model.ports) + len(model.poles))
    grid = grid[:: 1 + int(len(grid) * cost / _MOST_OPERATIONS)]
    size = np.median(target.scale[:, target.diagonal], axis=0)
    root = np.sqrt(np.outer(size, size))
    z = model(grid) / root
    rounding = 1e-12 * np.abs(z).max(axis=(1, 2)) ** 2
    needed = float(np.max(-np.linalg.eigvalsh(z.real)[:, 0] - rounding))
    if needed <= 0:
        return model, True
    unexplained = (np.abs(target.errors(model)) / target.pair_scale).max()
    in_data = -np.linalg.eigvalsh(target.matrix(target.values.real / target.pair_scale))[:, 0].min()
    if needed > max(3 * unexplained, 3 * in_data, 1e-3):
        return model, False
    return replace(model, resistance=model.resistance + np.diag(1.05 * needed * size)), True
