"""Drives a SCARA arm from Python: `scara.connect(port)` or `scara.simulate(machine)`."""

# This folder is installed as the top-level package `scara`; see pyproject.toml.
from host_tools.library import *  # noqa: F403
from host_tools.library import __all__ as __all__
