"""The `metal-jcoupling` command. Anything slow to import is imported where it is needed."""

from __future__ import annotations

import argparse
import json
import logging
import os
import re
import runpy
import sys
import traceback
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, redirect_stdout, suppress
from pathlib import Path
from typing import Any, NoReturn

from .errors import JCouplingError, JCouplingWarning, unknown_name
from .version import __version__

_EXAMPLES = {"xmon_pair": (), "bus_pair": (), "readout_pair": (), "lattice": (2, 2)}
_EXAMPLE_PORT_LISTS = {"readout_pair": [("In", "in", 50.0), ("Out", "in", 50.0)]}
_EXAMPLE_F01 = ("5.0 GHz", "5.15 GHz", "4.9 GHz", "5.08 GHz", "4.83 GHz")
_KEY_BY_UNIT = {r"hz": "f01", r"h|henry": "Lj", r"a": "Ic", r"f": "Cj"}
_FILE_OPTIONS = ("ports", "manifest", "config", "variation", "reference_ohm", "junctions", "ground", "units")
_RUN_ARGUMENTS = ("components", "open_terminations", "port_list", "ignored_jjs", "box_plus_buffer")
_DESIGN_OPTIONS = ("renderer", "accuracy", "band", "permittivity", "sim", "no_cache", *_RUN_ARGUMENTS)
_FLAGS = {"junctions": "junction", "open_terminations": "open", "port_list": "port", "ignored_jjs": "ignore-jj"}
_FLAGS |= {"box_plus_buffer": "whole-chip"}
_USAGE_EXAMPLES = """examples:
  metal-jcoupling --example xmon_pair
  metal-jcoupling chip.s2p --ports Q1,Q2 --qubit Q1=12nH --qubit Q2=5.1GHz
  metal-jcoupling chip.py --qubit Q1=Ej=14GHz,Cj=2fF --accuracy fine --save chip.jc
  metal-jcoupling chip.jc --qubit Q2=5.4GHz --json"""


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: error: {message}. See {self.prog} --help.\n")


def main(argv: Sequence[str] | None = None) -> int:
    parser = _parser()
    args = parser.parse_args(argv)
    if (args.source is None) == (args.example is None):
        parser.error("give a file or --example, and only one of them")
    try:
        with warnings.catch_warnings(record=True) as caught, _stdout_to_stderr():
            warnings.simplefilter("always", JCouplingWarning)
            output = _output(args)
    except KeyboardInterrupt:
        print(f"{parser.prog}: interrupted", file=sys.stderr)
        return 130
    except (JCouplingError, MemoryError) as error:
        # A warning about the data is often the cause of the error, so it is part of the one message.
        notes = "".join(f" Note: {message}" for message in _messages(caught))
        print(f"{parser.prog}: error: {_in_flags(str(error)) or 'out of memory.'}{notes}", file=sys.stderr)
        return 1
    for message in _messages(caught):
        if args.json or message not in output or not sys.stdout.isatty():
            print(f"{parser.prog}: warning: {_in_flags(message)}", file=sys.stderr)
    try:
        encoding = sys.stdout.encoding or "utf-8"
        print(output.encode(encoding, "backslashreplace").decode(encoding), flush=True)
    except BrokenPipeError:  # as under `| head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    return 0


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="metal-jcoupling",
        usage="%(prog)s (FILE | --example NAME) [options]",
        description="J and ZZ for every pair of qubits.",
        epilog=_USAGE_EXAMPLES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    add = parser.add_argument
    add(
        "source",
        nargs="?",
        metavar="FILE",
        help="a solver's file or folder, a saved analysis, or Python that builds `design`",
    )
    add("--example", metavar="NAME", help=f"solve a chip that comes with the package: {', '.join(_EXAMPLES)}")
    add("--version", action="version", version=f"%(prog)s {__version__}")

    add = parser.add_argument_group("qubits").add_argument
    add("--qubit", action="append", metavar="Q=VALUE", help="Q1=12nH, Q1=5.1GHz, Q1=27nA or Q1=Ej=14GHz,Cj=2fF")
    add("--coupler", action="append", metavar="Q", help="a qubit to eliminate from the net J")
    add("--load", action="append", metavar="PORT=OHM", help="close a port that is no qubit: feed=50, open or short")
    add("--formula", metavar="NAME", help="khan_roth (default) or solgun")
    add("--zz-method", metavar="NAME", help="full (default), effective or duffing")
    add("--extrapolate", action="store_true", default=None, help="allow a qubit outside the sweep, and flag it")

    add = parser.add_argument_group("output").add_argument
    add("--json", action="store_true", help='print only JSON, with J at ["j_MHz"]["Q1"]["Q2"]')
    add("--save", metavar="FILE", help="save the analysis, to retune later with no solve")
    add("--csv", metavar="FOLDER", help="write each table as CSV")
    add("--touchstone", metavar="FILE", help="write Z as Touchstone")

    add = parser.add_argument_group("for a solver's file").add_argument
    add("--ports", type=_names, metavar="A,B", help="the ports' names, in the file's order")
    add("--manifest", metavar="FILE", help="the manifest of an exported job, or 'none'")
    add("--config", metavar="FILE", help="Palace's config")
    add("--variation", metavar="NAME=VALUE", help="one variation of an HFSS report, such as gap=30um")
    add("--reference-ohm", metavar="OHM", help="of S, if the file has none: 50, or 50,75, or 2=50")
    add("--junction", dest="junctions", action="append", metavar="Q=NET,NET", help="a junction in a capacitance matrix")
    add("--ground", type=_names, metavar="NET", help="its grounded nets")
    add("--units", metavar="UNIT", help="its unit, if it states none (default fF)")

    add = parser.add_argument_group("for a design").add_argument
    add("--renderer", metavar="NAME", help="planar (default), hfss or palace")
    add("--accuracy", metavar="LEVEL", help="draft, standard (default) or fine")
    add("--band", type=_names, metavar="LOW,HIGH", help="such as 3GHz,9GHz")
    add("--permittivity", type=float, metavar="EPS", help="of the substrate")
    add("--components", type=_names, metavar="A,B", help="solve these alone")
    add("--open", dest="open_terminations", action="append", metavar="COMP.PIN", help="a pin that ends open")
    add("--port", dest="port_list", action="append", metavar="COMP.PIN=OHM", help="a pin that ends in a load")
    add("--ignore-jj", dest="ignored_jjs", action="append", metavar="COMP.ELEMENT", help="a junction to leave out")
    add("--whole-chip", dest="box_plus_buffer", action="store_false", default=None, help="box_plus_buffer=False")
    add("--sim", action="append", metavar="KEY=VALUE", help="any other key of sim.setup")
    add("--no-cache", action="store_true", default=None, help="solve even if the result is on disk")
    return parser


def _output(args: argparse.Namespace) -> str:
    qubits = _qubits(args.qubit)
    for path in filter(None, (args.save, args.touchstone)):
        _check_writable(Path(path).expanduser(), args.source)
    if args.example is not None or args.source.lower().endswith(".py"):
        _refuse(args, _FILE_OPTIONS, "a solver's file")
        analysis, arguments = _design_analysis(args)
    else:
        _refuse(args, _DESIGN_OPTIONS, "a design")
        analysis, arguments = _file_analysis(args), {}
    setup = analysis.setup
    for name, entry in qubits.items():
        earlier = dict(setup.qubits.get(name, {}))
        if entry.keys() - {"Cj", "flux", "asymmetry"}:  # a new value takes the place of the old one, and keeps Cj
            earlier = {key: value for key, value in earlier.items() if key == "Cj"}
        setup.qubits[name] = {**earlier, **entry}
    for port, load in (_pair(each, "--load", "feed=50") for each in args.load or ()):
        setup.loads[port] = _literal(load)
    couplers = args.coupler and [name for each in args.coupler for name in _names(each)]
    chosen = {
        "couplers": couplers,
        "formula": args.formula,
        "zz_method": args.zz_method,
        "extrapolate": args.extrapolate,
    }
    setup.update({key: value for key, value in chosen.items() if value is not None})
    if not setup.qubits and analysis.sim.design is None and analysis.sim.junctions is None:
        ports = analysis.ports
        raise JCouplingError(
            f"No port is set as a qubit. Add --qubit {ports[0]}=12nH. The ports are: {', '.join(ports)}."
        )
    analysis.run(**arguments)
    for path, write in (
        (args.save, analysis.save),
        (args.csv, analysis.to_csv),
        (args.touchstone, analysis.to_touchstone),
    ):
        if path:
            write(path)
    return analysis.to_json() if args.json else analysis.summary()


def _file_analysis(args: argparse.Namespace) -> Any:
    from . import JCouplingAnalysis

    options = {key: getattr(args, key) for key in _FILE_OPTIONS if getattr(args, key) is not None}
    if args.manifest == "none":
        options["manifest"] = False
    if args.junctions:
        pairs = (_pair(each, "--junction", "Q1=pad_top,pad_bot") for each in args.junctions)
        options["junctions"] = {name: _names(nets) for name, nets in pairs}
    if text := args.reference_ohm:
        by_port = "=" in text and dict(_pair(each, "--reference-ohm", "2=50") for each in _names(text))
        options["reference_ohm"] = by_port or _names(text)
    return JCouplingAnalysis.from_file(args.source, **options)


def _design_analysis(args: argparse.Namespace) -> tuple[Any, dict[str, Any]]:
    arguments = {key: getattr(args, key) for key in _RUN_ARGUMENTS if getattr(args, key) is not None}
    for key in arguments.keys() & {"open_terminations", "ignored_jjs"}:
        arguments[key] = [_dotted(each, key) for each in arguments[key]]
    if args.port_list:
        pairs = (_pair(each, "--port", "In.in=50") for each in args.port_list)
        arguments["port_list"] = [(*_dotted(pin, "port_list"), _literal(ohm)) for pin, ohm in pairs]
    sim = {key: _literal(value) for key, value in (_pair(each, "--sim", "ranks=2") for each in args.sim or ())}
    named = {"accuracy": args.accuracy, "band": args.band, "permittivity": args.permittivity}
    sim |= {key: value for key, value in named.items() if value is not None} | (
        {"cache": False} if args.no_cache else {}
    )
    if args.example is not None and args.example not in _EXAMPLES:
        raise unknown_name("example", args.example, _EXAMPLES)

    os.environ.setdefault("QISKIT_METAL_HEADLESS", "1")
    os.environ.setdefault("MPLBACKEND", "Agg")  # so that a script's plt.show() does not wait for a window
    design = _script_design(Path(args.source).expanduser()) if args.example is None else _example_design(args.example)
    logging.captureWarnings(False)  # importing Metal turned it on, which takes the warnings away from main()
    from . import JCouplingAnalysis

    analysis = JCouplingAnalysis(design, args.renderer or "planar")
    for key, value in sim.items():
        analysis.sim.setup[key] = value
    if args.example is not None:
        arguments = {"box_plus_buffer": False, "port_list": _EXAMPLE_PORT_LISTS.get(args.example), **arguments}
        left_out = {component for component, _ in arguments.get("ignored_jjs", ())}
        names = [name for name in args.components or design.components if name.startswith("Q") and name not in left_out]
        analysis.setup.qubits = {name: {"f01": _EXAMPLE_F01[k % len(_EXAMPLE_F01)]} for k, name in enumerate(names)}
    return analysis, arguments


def _example_design(name: str) -> Any:
    from . import examples

    logging.disable(logging.INFO)  # Metal lists every renderer that is not installed
    try:
        return getattr(examples, name)(*_EXAMPLES[name])
    finally:
        logging.disable(logging.NOTSET)


def _script_design(path: Path) -> Any:
    """Run a script as `python script.py` would, and take its `design`."""
    if not path.is_file():
        raise JCouplingError(f"Cannot read {path}: there is no such file. Check the path.")
    argv, sys.argv = sys.argv, [str(path)]
    sys.path.insert(0, str(path.resolve().parent))
    try:
        variables = runpy.run_path(str(path), run_name="__main__")
    except (Exception, SystemExit) as error:
        lines = [frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == str(path)]
        where = f" at line {lines[-1]}" if lines else ""
        raise JCouplingError(f"{path} stopped{where} with {type(error).__name__}: {error}") from None
    finally:
        sys.argv = argv
    if "design" not in variables:
        raise JCouplingError(
            f"{path} sets no variable `design`. Assign the Metal design to that name, at the top level."
        )
    return variables["design"]


def _qubits(texts: Sequence[str] | None) -> dict[str, dict[str, str]]:
    qubits: dict[str, dict[str, str]] = {}
    for text in texts or ():
        name, values = _pair(text, "--qubit", "Q1=12nH")
        for item in _names(values):
            key, _, value = (piece.strip() for piece in item.replace(":", "=").rpartition("="))
            key = key or next(
                (each for unit, each in _KEY_BY_UNIT.items() if re.search(f"(?:{unit})$", value, re.I)), ""
            )
            if not key:
                raise JCouplingError(
                    f"Cannot tell what {item!r} is in --qubit {text}. Give a unit, as in {name}=12nH, {name}=5.1GHz "
                    f"or {name}=27nA, or a key too, as in {name}=Ej=14GHz."
                )
            if key in qubits.setdefault(name, {}):
                raise JCouplingError(f"--qubit gives {key} of {name} twice. Give it once.")
            qubits[name][key] = value
    return qubits


def _names(text: str) -> list[str]:
    return [name.strip() for name in text.split(",")]


def _pair(text: str, flag: str, example: str) -> tuple[str, str]:
    name, _, value = (piece.strip() for piece in text.partition("="))
    if not name or not value:
        raise JCouplingError(f"Cannot read {flag} {text}. Write it as in {flag} {example}.")
    return name, value


def _dotted(text: str, key: str) -> tuple[str, str]:
    component, _, part = text.rpartition(".")
    if not component or not part:
        raise JCouplingError(
            f"Cannot read --{_FLAGS[key]} {text}. Join the component and its part by a dot, as in Q1.bus."
        )
    return component, part


def _literal(text: str) -> Any:
    """A number, list or truth value if the text is one in JSON, and otherwise the text."""
    with suppress(ValueError):
        return json.loads({"True": "true", "False": "false", "None": "null"}.get(text, text))
    return text


def _refuse(args: argparse.Namespace, keys: Sequence[str], kind: str) -> None:
    for key in keys:
        if getattr(args, key) is not None:
            raise JCouplingError(f"--{_FLAGS.get(key, key).replace('_', '-')} is only for {kind}. Leave it out.")


def _check_writable(path: Path, source: str | None) -> None:
    """Before a long solve, so that its result is not lost."""
    from .impedance.storage import is_archive

    folder = next(each for each in path.absolute().parents if each.exists()) if path.name else path
    if path.is_dir() or not folder.is_dir() or not os.access(folder, os.W_OK):
        raise JCouplingError(f"Cannot write {path}. Give the name of a file, in a folder that you can write to.")
    if source and path.resolve() == Path(source).expanduser().resolve() and not is_archive(path):
        raise JCouplingError(f"Writing {path} would replace the input. Choose another name.")


def _messages(caught: Sequence[warnings.WarningMessage]) -> list[str]:
    return list(dict.fromkeys(str(each.message) for each in caught if issubclass(each.category, JCouplingWarning)))


def _in_flags(message: str) -> str:
    """The library's remedies name Python's arguments. Add the flags that stand for them."""
    words = {key: f"{key}=" for key in _FILE_OPTIONS} | {"reference_ohm": "reference_ohm", "qubit": "setup.qubits"}
    words["extrapolate"] = "extrapolate"
    flags = [f"--{_FLAGS.get(key, key).replace('_', '-')}" for key, word in words.items() if word in message]
    return f"{message} (On the command line: {', '.join(flags)}.)" if flags else message


@contextmanager
def _stdout_to_stderr() -> Iterator[None]:
    """A design's script, Metal's logger and child processes may all print, and stdout is for the result alone."""
    sys.stdout.flush()
    saved = os.dup(1)
    os.dup2(2, 1)
    try:
        with redirect_stdout(sys.stderr):
            yield
    finally:
        if sys.__stdout__ is not None:
            sys.__stdout__.flush()
        os.dup2(saved, 1)
        os.close(saved)
