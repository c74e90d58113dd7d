"""The arguments of Metal's `run`."""

from __future__ import annotations

from typing import Any

from ..errors import JCouplingError, unknown_name

DEFAULTS = {
    "name": None,
    "components": None,
    "open_terminations": None,
    "port_list": None,
    "ignored_jjs": None,
    "box_plus_buffer": True,
}


def run_arguments(*in_order: Any, **by_name: Any) -> dict[str, Any]:
    """All of them by name. The layout reader checks their values."""
    if by_name.pop("jj_to_port", None):
        raise JCouplingError("Every junction becomes a port, so leave out jj_to_port. Use ignored_jjs to omit one.")
    for key in by_name:
        if key not in DEFAULTS:
            raise unknown_name("argument", key, DEFAULTS)
    if len(in_order) > len(DEFAULTS) or by_name.keys() & list(DEFAULTS)[: len(in_order)]:
        raise JCouplingError(f"Give each of these once, in this order or by name: {', '.join(DEFAULTS)}.")
    arguments = {**DEFAULTS, **dict(zip(DEFAULTS, in_order)), **by_name}
    if not isinstance(arguments["name"], (str, type(None))):
        raise JCouplingError(
            f"The first argument is the run's name, a string, not {arguments['name']!r}. "
            "To choose components, write components=[...]."
        )
    return arguments
