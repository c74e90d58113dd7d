"""Z from Ansys HFSS, through Metal's COM renderer. It has not been run against HFSS itself: see docs/hfss.md."""

from .settings import DEFAULT_SETUP
from .solver import export, solve

__all__ = ["DEFAULT_SETUP", "export", "solve"]
