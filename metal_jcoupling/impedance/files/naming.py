"""Give a file's ports their names, order and signs, from the user and from a manifest."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from ...errors import JCouplingError, unknown_name
from ..checks import checked_names
from ..manifest import Manifest
from .sampled import SampledData

Ports = Sequence[str] | Mapping[str, str]


def with_manifest(data: SampledData, manifest: Manifest) -> SampledData:
    """Ports are matched by name, never by position: HFSS orders them as it likes."""
    expected = [port.solver_name for port in manifest.ports]
    if data.ports is None or sorted(data.ports) != sorted(expected):
        raise JCouplingError(
            f"its ports ({', '.join(data.ports or ['with no names'])}) are not those of the manifest "
            f"({', '.join(expected)}). Export all ports of the same job, with their names, or give manifest=False."
        )
    signs = np.array([port.sign for port in manifest.ports])
    data = _reordered(data, expected)
    loads = {k: np.inf if port.load is None else port.load for k, port in enumerate(manifest.ports)}
    return replace(
        data, z=data.z * np.outer(signs, signs), ports=tuple(port.name for port in manifest.ports), loads=loads
    )


def with_names(data: SampledData, ports: Ports | None) -> SampledData:
    count = data.z.shape[1]
    if ports is None:
        if data.ports is None:
            example = [f"Q{k + 1}" for k in range(min(count, 3))]
            raise JCouplingError(
                f"it does not name its {count} port{'s' * (count != 1)}. Name them in the file's order, as in "
                f"ports={str(example)[:-1]}{', ...' * (count > 3)}]."
            )
        return data
    own = data.ports or tuple(str(k + 1) for k in range(count))
    if isinstance(ports, Mapping):
        renamed = {str(old): new for old, new in ports.items()}
        for old in renamed.keys() - set(own):
            raise unknown_name("port", old, own)
        return replace(data, ports=checked_names([renamed.get(old, old) for old in own], count))
    names = checked_names(ports, count)
    if data.ports is not None and set(names) == set(own):
        return _reordered(data, names)
    if data.ports is not None and (moved := [name for name, old in zip(names, own) if name != old and name in own]):
        raise JCouplingError(
            f"its own ports are {', '.join(own)}, and ports= puts {moved[0]!r} in another place. "
            "Keep the file's order, or rename with a dictionary, {old: new}."
        )
    return replace(data, ports=names)


def _reordered(data: SampledData, names: Sequence[str]) -> SampledData:
    order = [(data.ports or ()).index(name) for name in names]
    loads = {new: data.loads[old] for new, old in enumerate(order) if old in data.loads}
    return replace(data, z=data.z[:, order][:, :, order], ports=tuple(names), loads=loads)
