"""The connection to Ansys, and what to say when there is none."""

from __future__ import annotations

import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from ...errors import JCouplingError

_ELSEWHERE = (
    "With no Ansys here, use renderer_name='planar' or 'palace', or solve on another machine and read its Touchstone "
    "file with JCouplingAnalysis.from_file."
)


@contextmanager
def connected(design: Any) -> Iterator[Any]:
    """Metal's HFSS renderer for this design, started. It stays connected afterwards, as after Metal's own runs."""
    _check_installed()
    if threading.current_thread() is not threading.main_thread():
        raise JCouplingError("pyEPR can drive HFSS only from the main thread. Run it there, not on a thread pool.")
    # Every pyEPR object takes over these signals, after which the process cannot be terminated cleanly.
    handlers = {number: signal.getsignal(number) for number in (signal.SIGTERM, signal.SIGABRT)}
    try:
        renderer = _started(design)
        try:
            yield renderer
        except sys.modules["pythoncom"].com_error as error:
            raise JCouplingError(f"HFSS refused a command: {error}. {last_messages(renderer)}") from error
    finally:
        for number, handler in handlers.items():
            signal.signal(number, signal.SIG_DFL if handler is None else handler)


def last_messages(renderer: Any) -> str:
    """The end of what HFSS has to say of the design's errors, as a sentence or two."""
    info = renderer.pinfo
    try:
        messages = list(info.desktop.get_messages(info.project_name, info.design_name or "", 2) or ())
    except (sys.modules["pythoncom"].com_error, TypeError):
        messages = []
    said = " ".join(str(message).strip() for message in messages[-3:])
    return f"HFSS says: {said}" if said else "See HFSS's message manager, and check its licence."


def _check_installed() -> None:
    try:
        from pyEPR import ansys
    except ImportError:
        raise JCouplingError(
            "renderer_name='hfss' needs pyEPR, which is not installed. Run `pip install \"metal-jcoupling[ansys]\"` on "
            f"a Windows machine that has Ansys HFSS. {_ELSEWHERE}"
        ) from None
    try:
        import pythoncom  # noqa: F401

        has_com = hasattr(ansys, "Dispatch")
    except ImportError:
        has_com = False
    if not has_com:
        raise JCouplingError(
            "Metal drives Ansys HFSS through Windows COM, which is not available here. It needs Windows, a licensed "
            f"Ansys Electronics Desktop, and `pip install pywin32`. {_ELSEWHERE}"
        )


def _started(design: Any) -> Any:
    from qiskit_metal.renderers.renderer_ansys.hfss_renderer import QHFSSRenderer

    if design.renderers.get("hfss") is None:
        design.renderers["hfss"] = QHFSSRenderer(design, initiate=False)
    renderer, com_error = design.renderers["hfss"], sys.modules["pythoncom"].com_error
    try:
        is_alive = renderer.initialized
    except com_error:  # Ansys was closed since the last run
        is_alive = False
    try:
        if not is_alive:
            renderer.start()
    except Exception as error:  # pyEPR raises bare Exceptions for a project that it cannot open
        raise JCouplingError(
            f"Could not connect to Ansys HFSS: {error}. Check that Ansys Electronics Desktop is installed and opens, "
            f"and the project options of design.renderers.hfss. {_ELSEWHERE}"
        ) from error
    return renderer
