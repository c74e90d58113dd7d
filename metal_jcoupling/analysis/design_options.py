"""Find, change and put back the options of a Metal design."""

from __future__ import annotations

from collections.abc import Iterator, MutableMapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from ..errors import JCouplingError, unknown_name


@dataclass
class DesignOption:
    label: str
    holder: MutableMapping[str, Any]
    key: str

    @property
    def value(self) -> Any:
        return self.holder[self.key]

    @value.setter
    def value(self, value: Any) -> None:
        self.holder[self.key] = value.item() if hasattr(value, "item") and not isinstance(value, dict) else value

    @classmethod
    def named(cls, design: Any, label: str) -> DesignOption:
        """`label` is "component.option", "component.group.option" or one of the design's variables."""
        if label in design.variables:
            return cls(label, design.variables, label)
        owners = [name for name in design.components.keys() if str(label).startswith(f"{name}.")]  # noqa: SIM118
        if owners:
            owner = max(owners, key=len)
            return cls.of_component(design, owner, label[len(owner) + 1 :])
        if "." in str(label):
            raise unknown_name("component", label.split(".")[0], design.components.keys())
        raise JCouplingError(f"{unknown_name('variable', label, design.variables)} An option is 'component.option'.")

    @classmethod
    def of_component(cls, design: Any, component: str, path: str) -> DesignOption:
        names = list(design.components.keys())
        if component not in names:
            raise unknown_name("component", component, names)
        holder = value = design.components[component].options
        for key in str(path).split("."):
            holder = value
            if not isinstance(holder, dict) or key not in holder:
                raise unknown_name(f"option of {component!r}:", key, holder if isinstance(holder, dict) else ())
            value = holder[key]
        return cls(f"{component}.{path}", holder, key)


@contextmanager
def restoring(design: Any, options: Sequence[DesignOption]) -> Iterator[None]:
    """Put the options back and rebuild, however the block ends."""
    originals = [option.value for option in options]
    try:
        yield
    finally:
        for option, original in zip(options, originals):
            option.value = original
        design.rebuild()


def describe(error: BaseException) -> str:
    return str(error) if isinstance(error, JCouplingError) else f"{type(error).__name__}: {error}"
