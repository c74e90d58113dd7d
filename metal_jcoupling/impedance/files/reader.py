"""Tell a file's format from its content, and read it into a Solution."""

from __future__ import annotations

import os
import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ...errors import JCouplingError, unknown_name
from ..fit import fit_samples
from ..manifest import MANIFEST_NAME, Manifest, read_manifest
from ..solution import Solution
from . import capacitance, hfss_report, palace, touchstone
from .naming import Ports, with_manifest, with_names
from .sampled import SampledData
from .text import read_text

_OPTIONS = {
    "a Touchstone file": ("ports", "manifest", "reference_ohm"),
    "a Network": ("ports", "manifest"),
    "an HFSS report": ("ports", "manifest", "reference_ohm", "variation"),
    "Palace's output": ("ports", "manifest", "reference_ohm", "config"),
    "a capacitance matrix": ("ports", "junctions", "ground", "units"),
}
_TOUCHSTONE_START = re.compile(r"^[ \t]*(\[version\]|#[ \t]*[kmg]?hz\b)", re.IGNORECASE | re.MULTILINE)
_SNIFFED = 4_000_000  # characters: the header of a report with 200 ports is 2 MB
_LEVELS_UP = 3


def read_file(source: Any, *, ports: Ports | None = None, **options: Any) -> Solution:
    """Read a file, a job's folder, a scikit-rf Network or a DataFrame of capacitances. Warnings are returned.

    Args:
        ports: names for the ports in the file's order, or {the file's name: ours}.
        manifest: the manifest of an exported job, or False for none. By default the one beside the file is used.
        config: Palace's config file. By default the one that wrote the file is used.
        variation: which of an HFSS report's parameter variations, such as {"gap": "30um"}.
        reference_ohm: the reference impedance of S, where the file has none: one, a list, or by port.
        junctions: for a capacitance matrix, {name: (net at the start, net at the end)}.
        ground: the grounded net or nets. By default, those whose names say so.
        units: of a capacitance matrix that does not state them. By default fF, as in Metal.
    """
    known = list(dict.fromkeys(key for keys in _OPTIONS.values() for key in keys))
    for key in options.keys() - set(known):
        raise unknown_name("option", key, known)
    options = {key: value for key, value in {"ports": ports, **options}.items() if value is not None}
    is_path = isinstance(source, str | os.PathLike)
    try:
        with np.errstate(over="ignore", invalid="ignore", divide="ignore"):
            return _read_path(Path(source).expanduser(), options) if is_path else _read_object(source, options)
    except JCouplingError as error:
        raise JCouplingError(f"Cannot read {source if is_path else f'the {type(source).__name__}'}: {error}") from None


def _read_object(source: Any, options: dict[str, Any]) -> Solution:
    if all(hasattr(type(source), name) for name in ("s", "f", "z0")):
        _allow("a Network", options)
        return _fitted(touchstone.read_network(source), None, options)
    if all(hasattr(source, name) for name in ("index", "columns", "to_numpy")):
        return capacitance.read_capacitance_frame(source, *_capacitance_options(options))
    raise JCouplingError(
        "expected a path, a scikit-rf Network or a DataFrame of capacitances. For an array of Z, use from_impedance."
    )


def _read_path(path: Path, options: dict[str, Any]) -> Solution:
    if os.path.isdir(path) or path.name == MANIFEST_NAME:
        folder = path.parent if path.name == MANIFEST_NAME else path
        path, config = _result_in(folder)
        found = {"config": config, "manifest": folder / MANIFEST_NAME}
        options = {**{key: each for key, each in found.items() if each and each.is_file()}, **options}
    text = read_text(path)
    start = text[:_SNIFFED]
    if touchstone.EXTENSION.search(path.name) or _TOUCHSTONE_START.search(start):
        _allow("a Touchstone file", options)
        data = touchstone.read_touchstone(path, text, options.get("reference_ohm"))
    elif palace.HEADER.search(start):
        _allow("Palace's output", options)
        data = palace.read_palace(path, options.get("config"), options.get("reference_ohm"), text)
    elif hfss_report.HEADER.search(start):
        _allow("an HFSS report", options)
        data = hfss_report.read_hfss_report(text, options.get("variation"), options.get("reference_ohm"))
    elif "junctions" in options or capacitance.TITLE.search(start):
        return capacitance.read_capacitance_text(text, *_capacitance_options(options))
    else:
        raise JCouplingError(
            "its format is unknown. Give a Touchstone file, an HFSS report with columns such as 'Freq [GHz]' and "
            "'im(Z(Q1,Q2)) []', Palace's port-S.csv, or a capacitance matrix with junctions=."
        )
    del text
    return _fitted(data, path, options)


def _allow(kind: str, options: dict[str, Any]) -> None:
    for key in options.keys() - set(_OPTIONS[kind]):
        raise JCouplingError(f"it is {kind}, for which {key} has no meaning. Leave it out.")


def _capacitance_options(options: dict[str, Any]) -> tuple[Any, Any, Any]:
    _allow("a capacitance matrix", options)
    junctions = options.get("junctions")
    if junctions and "ports" in options and list(options["ports"]) != list(junctions):
        raise JCouplingError("the ports of a capacitance matrix are its junctions. Leave out ports.")
    return junctions, options.get("ground"), options.get("units")


def _result_in(folder: Path) -> tuple[Path, Path | None]:
    """The one result in a job's folder, and Palace's config for it."""
    jobs = palace.results_in(folder)
    found: dict[Path, Path | None] = {result: config for result, config in jobs if result.is_file()}
    if not found:
        others = [*folder.glob("*"), *folder.glob(f"*/{palace.RESULT_NAME}")]
        found = {
            each: None
            for each in sorted(others)
            if touchstone.EXTENSION.search(each.name) or each.name == palace.RESULT_NAME
        }
    if len(found) > 1:
        raise JCouplingError(f"it holds several results: {', '.join(map(str, found))}. Give the path of one.")
    if not found:
        wanted = f"{jobs[0][0]} is missing" if jobs else "it holds no Touchstone file and no port-S.csv"
        raise JCouplingError(f"{wanted}. Run the job first, and copy its result back to this folder.")
    return next(iter(found.items()))


def _manifest(data: SampledData, path: Path | None, given: Any) -> Manifest | None:
    if given is False or isinstance(given, Manifest):
        return given or None
    if given is not None:
        if not isinstance(given, str | os.PathLike):
            raise JCouplingError(f"manifest must be a path, or False for none, not {given!r}.")
        return None if data.ours else read_manifest(given)
    if path is None or data.ours:
        return None
    for folder in list(path.resolve().parents)[: 1 + _LEVELS_UP if data.source == "Palace" else 1]:
        if (folder / MANIFEST_NAME).is_file():
            manifest = read_manifest(folder)
            if folder != path.resolve().parent and path.resolve() not in dict(palace.results_in(folder)):
                return None  # that of another job, further up
            return manifest if {port.solver_name for port in manifest.ports} & set(data.ports or ()) else None
    return None


def _fitted(data: SampledData, path: Path | None, options: dict[str, Any]) -> Solution:
    manifest = _manifest(data, path, options.get("manifest"))
    ours: tuple[str, ...] = ()
    if manifest is not None:
        data = with_manifest(data, manifest)
        ours = data.ports or ()
    data = with_names(data, options.get("ports"))
    names = data.ports or ()
    loads = {names[k]: load for k, load in data.loads.items()}
    z, tolerance = data.z, None
    if manifest is not None and manifest.solver == "palace":
        tolerance = palace.TOLERANCE
        if manifest.info.get("lossless"):  # what loss there is comes from the port sheets, and is not the chip's
            z = 1j * z.imag
    solution = fit_samples(data.frequencies, z, names, source=data.source, loads=loads, tolerance=tolerance)
    inductances, info = {}, dict(solution.info)
    if manifest is not None:
        now = ours if set(ours) == set(names) and not isinstance(options.get("ports"), dict) else names
        inductances = {name: port.inductance for name, port in zip(now, manifest.ports) if port.inductance}
        info = {**manifest.info, **info}
    if path is not None:
        info["file"] = path.name
    return replace(solution, warnings=(*data.warnings, *solution.warnings), info=info, inductances=inductances)
