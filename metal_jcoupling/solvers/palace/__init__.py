"""Full 3D finite elements with AWS Palace. See docs/palace.md."""

from .settings import DEFAULT_SETUP
from .solver import estimate, export, solve

__all__ = ["DEFAULT_SETUP", "estimate", "export", "solve"]
