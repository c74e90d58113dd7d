"""Touchstone 1 and 2, and scikit-rf's Network.

scikit-rf decodes the numbers. The header is read here, and the data is counted first, because scikit-rf would
assume 50 ohm, scale version 1's Y data the wrong way, and drop the rows after a falling frequency as noise data.
"""

from __future__ import annotations

import io
import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...errors import JCouplingError
from ...version import __version__
from ..atomic import replacing
from ..checks import check_size
from .sampled import FREQUENCY_UNITS, Reference, SampledData, given_reference, loads_from, z_from_s, z_from_y
from .text import check_last_number, not_a_number, read_text

EXTENSION = re.compile(r"\.(?:[syzgh](\d+)p|snp|ts)$", re.IGNORECASE)

_SIGNATURE = "Written by metal-jcoupling"
_NAME = re.compile(r"port\s*(?:\[\s*(\d+)\s*\]\s*[=:]|(\d+)\s*=)\s*(\S.*)", re.IGNORECASE)
_LOAD = re.compile(r"Load\[(\d+)\] = ([\d.e+-]+|inf) ohm")
_PORT_IMPEDANCE = re.compile(r"port\s+impedance([-+\d\s.e]*)", re.IGNORECASE)
_NUMBERS = re.compile(r"[-+]?\.?\d[-+\d\s.e]*", re.IGNORECASE)
_SPELLINGS = str.maketrans(",dD", ".ee")  # decimal commas, and Fortran's exponents


@dataclass
class _Parts:
    options: list[str] | None = None
    keywords: dict[str, str] = field(default_factory=dict)
    comments: list[str] = field(default_factory=list)
    port_impedances: list[str] = field(default_factory=list)
    rows: list[tuple[int, int, str]] = field(default_factory=list)  # line, how many numbers, text


def read_touchstone(
    path: str | os.PathLike, text: str | None = None, reference_ohm: Reference | None = None
) -> SampledData:
    """The samples of a file, whose `text` may be in hand."""
    text = read_text(Path(path)) if text is None else text
    parts = _split(text)
    unit, parameter, form, resistances = _options(parts.options)
    count = _port_count(Path(path), parts)
    frequencies, values = _decode(parts, text, count, form)
    frequencies = frequencies * FREQUENCY_UNITS[unit]
    names, comments = _names(parts.comments, count), "\n".join(parts.comments)
    loads: dict[int, float] = {}
    notes: list[str] = []
    if parameter == "s":
        given = given_reference(reference_ohm, names or [str(k + 1) for k in range(count)])
        reference = _reference(parts, resistances, given, len(frequencies), notes)
        definition = re.search(r"S-parameter uses the (power|pseudo) definition", comments)
        z, loads = z_from_s(values, reference, definition[1] if definition else "traveling"), loads_from(reference)
    else:
        root = np.ones(count)
        if parts.keywords.get("version", "1")[:1] == "1":  # version 1 divides Z, and multiplies Y, by R
            root = np.sqrt(_per_port(resistances or ["50"], count))
            if not resistances:
                notes.append(f"The option line gives no R, so {parameter.upper()} is taken as normalised to 50 ohm.")
        z = (values if parameter == "z" else z_from_y(values)) * np.outer(root, root)
    ours = _SIGNATURE in comments
    if ours:
        loads = {int(port) - 1: float(load) for port, load in _LOAD.findall(comments) if 0 < int(port) <= count}
    return SampledData(frequencies, z, names, "Touchstone", loads, tuple(notes), ours)


def read_network(network: Any) -> SampledData:
    if not len(network.f):
        raise JCouplingError("it is empty. Give a Network with one frequency or more.")
    names = [str(name).strip() for name in (network.port_names if network.port_names is not None else ())]
    z = z_from_s(network.s, network.z0, network.s_def)
    ports = _without_modes(names) if len(names) == network.nports and all(names) else None
    return SampledData(np.array(network.f, dtype=float), z, ports, "scikit-rf Network", loads_from(network.z0))


def write_touchstone(
    path: str | os.PathLike,
    frequencies_hz: ArrayLike,
    z: ArrayLike,
    ports: Sequence[str],
    loads: Mapping[str, float] | None = None,
) -> None:
    """Write S at 50 ohm, which every tool reads, with all 17 digits so that weak couplings and slight loss survive."""
    count, suffix = len(ports), Path(path).suffix.lower()
    if suffix not in (f".s{count}p", ".ts"):
        raise JCouplingError(
            f"Z has {count} ports ({', '.join(ports)}), so end the name in .s{count}p or .ts, not {path}."
        )
    frequencies, z = np.atleast_1d(np.asarray(frequencies_hz, dtype=float)), np.asarray(z, dtype=complex)
    s = np.linalg.solve(z + 50 * np.eye(count), z - 50 * np.eye(count))
    head = [f"! {_SIGNATURE} {__version__}", *(["[Version] 2.0"] if suffix == ".ts" else []), "# Hz S RI R 50"]
    head += [f"! Port[{k}] = {' '.join(port.splitlines())}" for k, port in enumerate(ports, 1)]
    head += [f"! Load[{k}] = {float(loads[port])!r} ohm" for k, port in enumerate(ports, 1) if loads and port in loads]
    if suffix == ".ts":
        head += [f"[Number of Ports] {count}", *(["[Two-Port Data Order] 21_12"] if count == 2 else [])]
        head += [f"[Number of Frequencies] {len(frequencies)}", "[Network Data]"]
    with replacing(path) as stream:
        stream.write("\n".join(head).encode() + b"\n")
        for frequency, matrix in zip(frequencies, s):
            rows = [matrix.T.ravel()] if count == 2 else matrix
            pieces = (row[start : start + 4].tolist() for row in rows for start in range(0, len(row), 4))
            lines = (" ".join(f"{value.real: .16e} {value.imag: .16e}" for value in piece) for piece in pieces)
            stream.write((f"{float(frequency)!r} " + "\n  ".join(lines) + "\n").encode())
        stream.write(b"[End]\n" if suffix == ".ts" else b"")


def _split(text: str) -> _Parts:
    parts, keyword, in_impedance = _Parts(), "", False
    for number, line in enumerate(text.split("\n"), 1):
        content, marked, comment = (piece.strip() for piece in line.partition("!"))
        if not content:
            if match := _PORT_IMPEDANCE.fullmatch(comment):
                parts.port_impedances.append(match[1])
                in_impedance = True
            elif in_impedance and _NUMBERS.fullmatch(comment):
                parts.port_impedances[-1] += f" {comment}"
            elif marked:
                in_impedance = False
                if not parts.rows:
                    parts.comments.append(comment)
            continue
        in_impedance = False
        if content[0] == "[":
            name, _, value = content[1:].partition("]")
            name = " ".join(name.lower().split())
            if keyword != "begin information" or name == "end information":
                keyword, parts.keywords[name] = name, value.strip()
        elif content[0] == "#":
            parts.options = parts.options if parts.options is not None else content[1:].lower().split()
        elif keyword == "reference":
            parts.keywords[keyword] += f" {content}"
        elif keyword not in ("begin information", "noise data", "end"):
            parts.rows.append((number, len(content.split()), content))
    return parts


def _options(words: list[str] | None) -> tuple[str, str, str, list[str]]:
    if words is None:
        raise JCouplingError(
            "it has no option line, such as '# GHz S RI R 50', so its units and reference impedance are unknown. "
            "Export it again."
        )
    unit, parameter, form, resistances = "ghz", "s", "ma", []
    for word in words:
        if word in FREQUENCY_UNITS:
            unit = word
        elif word in ("s", "y", "z"):
            parameter = word
        elif word in ("ma", "db", "ri"):
            form = word
        elif "r" in words and _NUMBERS.fullmatch(word.replace(",", ".")):
            resistances.append(word)
        elif word not in ("r", "ohm", "ohms"):
            raise JCouplingError(f"its option line has {word!r}. Export S, Y or Z, as MA, DB or RI.")
    return unit, parameter, form, resistances


def _port_count(path: Path, parts: _Parts) -> int:
    if "mixed-mode order" in parts.keywords:
        raise JCouplingError("it holds mixed-mode parameters. Export single-ended ones, a port for each junction.")
    if not parts.rows:
        raise JCouplingError("it has a header and no data, so it is empty or truncated. Export it again.")
    extension = re.search(r"\.[syz](\d+)p\b", path.name, re.IGNORECASE)
    stated = parts.keywords.get("number of ports") or (extension and extension[1])
    if not stated or not stated.isdecimal() or not int(stated):
        raise JCouplingError(
            "its number of ports is not stated. End its name in .s2p for two ports, .s3p for three, and so on."
        )
    return int(stated)


def _decode(parts: _Parts, text: str, count: int, form: str) -> tuple[np.ndarray, np.ndarray]:
    from skrf.io.touchstone import Touchstone

    layout = parts.keywords.get("matrix format", "full").lower()
    if layout not in ("full", "upper", "lower"):
        raise JCouplingError(f"its [Matrix Format] is {layout!r}, not Full, Upper or Lower. Export it again.")
    width = 1 + (2 * count**2 if layout == "full" else count * (count + 1))
    rows = parts.rows
    if count == 2 and "version" not in parts.keywords and rows[0][1] == width:
        end = 1 + max(k for k, row in enumerate(rows) if row[1] != 5)
        if end < len(rows) and _number(rows[end]) <= _number(rows[end - 1]):
            rows = rows[:end]  # noise data
    filled, last_numbers = 0, []
    for line, numbers, content in rows:
        if filled + numbers > width:
            raise _wrong_count(line, count, width)
        filled = (filled + numbers) % width
        if not filled:
            last_numbers.append(content.rsplit(None, 1)[-1])
    if filled:
        raise _wrong_count(rows[-1][0], count, width)
    stated = parts.keywords.get("number of frequencies")
    if stated and stated.lstrip("0") != str(len(last_numbers)):
        raise JCouplingError(
            f"it states {stated} frequencies and holds {len(last_numbers)}, so it is truncated or was edited."
        )
    check_last_number(text, last_numbers)
    check_size(len(last_numbers), count)

    # A triangle is symmetric, so its order does not matter, and scikit-rf fills it rightly in this one alone.
    order = parts.keywords.get("two-port data order", "21_12") if layout == "full" else "12_21"
    head = f"[Version] 2.0\n# Hz S {form} R 50\n[Number of Ports] {count}\n[Two-Port Data Order] {order}\n"
    body = "\n".join(row[2] for row in rows).translate(_SPELLINGS)
    stream = io.StringIO(f"{head}[Matrix Format] {layout}\n[Network Data]\n{body}\n")
    stream.name = "data.ts"
    try:
        frequencies, values = Touchstone(stream).get_sparameter_arrays()
    except ValueError as error:
        for row in rows:
            for k in range(row[1]):
                _number(row, k)
        raise JCouplingError(f"scikit-rf cannot parse it ({error}). Export it again.") from None
    return frequencies, values


def _number(row: tuple[int, int, str], position: int = 0) -> float:
    word = row[2].split()[position]
    try:
        return float(word.translate(_SPELLINGS))
    except ValueError:
        raise not_a_number(row[0], word) from None


def _wrong_count(line: int, count: int, width: int) -> JCouplingError:
    return JCouplingError(
        f"the numbers up to line {line} do not make whole frequencies: {count} port{'s' * (count != 1)} need {width} "
        "numbers each. It is truncated, has magnitudes only, or has another number of ports than its extension says. "
        "Export it again, with phases."
    )


def _names(comments: list[str], count: int) -> tuple[str, ...] | None:
    found = {int(match[1] or match[2]): match[3] for match in map(_NAME.fullmatch, comments) if match}
    if sorted(found) != list(range(1, count + 1)):
        return None
    return _without_modes([found[k + 1] for k in range(count)])


def _without_modes(names: Sequence[str]) -> tuple[str, ...]:
    """HFSS calls the first mode of port Q1 'Q1:1'."""
    bare = tuple(name.removesuffix(":1") for name in names)
    return bare if len(set(bare)) == len(bare) else tuple(names)


def _per_port(words: Sequence[str], count: int) -> np.ndarray:
    try:
        values = np.broadcast_to([float(word.replace(",", ".")) for word in words], count)
        if (values > 0).all():
            return values
    except ValueError:
        pass
    raise JCouplingError(
        f"its reference impedance, {' '.join(words)!r}, is not a positive number for every port. Mend it."
    )


def _reference(parts: _Parts, resistances: list[str], given: np.ndarray, samples: int, notes: list[str]) -> np.ndarray:
    count, comments = len(given), "\n".join(parts.comments).lower()
    words = parts.keywords.get("reference", "").split() or resistances
    raw = "not renormalized" in comments
    if parts.port_impedances or (words and not raw):
        stated = _port_impedances(parts.port_impedances, samples, count) if parts.port_impedances else None
        if stated is None:
            stated = _per_port(words, count)
        elif words and not raw and not np.allclose(stated, _per_port(words, count), rtol=1e-3):
            notes.append(f"The file states R {' '.join(words)} and also other port impedances. The latter are used.")
        if not (np.isclose(stated, given) | np.isnan(given)).all():
            raise JCouplingError("it states its own reference impedance, which is another. Leave out reference_ohm.")
        return stated
    if np.isfinite(given).all():
        return given
    # The standard would have 50 ohm, but solvers leave R out of data that they did not renormalise.
    raise JCouplingError(
        "it holds S-parameters with no reference impedance. Export it renormalised to 50 ohm or with its port "
        "impedance comments, or give reference_ohm for every port, such as reference_ohm=50."
    )


def _port_impedances(blocks: list[str], samples: int, count: int) -> np.ndarray:
    """HFSS's comments: a complex number per port, or a whole matrix, at every frequency."""
    try:
        values = np.array([block.split() for block in blocks], dtype=float).view(complex)
    except ValueError:
        values = np.zeros((0, 0))
    if values.shape == (samples, count):
        return values
    if values.shape != (samples, count**2):
        raise JCouplingError(
            "its Port Impedance comments do not give a reference impedance for every port and frequency, so it is "
            "truncated or was edited. Export it again."
        )
    matrices = values.reshape(samples, count, count)
    diagonal = np.diagonal(matrices, axis1=1, axis2=2)
    if np.abs(matrices * (1 - np.eye(count))).max() > 1e-6 * np.abs(diagonal).max():
        raise JCouplingError("its terminals' reference impedances are coupled. Export it renormalised to 50 ohm.")
    return diagonal
