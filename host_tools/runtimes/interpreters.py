"""The interpreters that run the portable code on a PC."""

import functools
import importlib.util
import os
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

from host_tools.errors import BadInput
from host_tools.runtimes.npm import Unavailable, find_node, node_modules
from host_tools.runtimes.stage import Dialect

WASM_PACKAGE = "@micropython/micropython-webassembly-pyscript"
WASM_VERSION = "1.28.0-6"
_HEAP = ("-X", "heapsize=16M")
_PYPI_LAUNCHER = "import sys, micropython_run; sys.exit(micropython_run.run_main(sys.argv))"
_PROBE = """
import sys
try:
    exec("@micropython.viper\\ndef f(): pass")
    dialect = "viper64" if sys.maxsize > 1 << 32 else "viper32"
except SyntaxError:
    dialect = "bytecode"
try:
    import ulab
    arrays = "with"
except ImportError:
    arrays = "without"
print(sys.implementation.name, "%d.%d" % sys.implementation.version[:2], dialect, arrays)
"""
_DIALECTS: dict[str, Dialect] = {
    "viper64": "viper64",
    "viper32": "viper32",
    "bytecode": "bytecode",
}


@dataclass(frozen=True)
class Interpreter:
    """Run a script with `command + (script, *arguments)` in `environment(staged folder)`."""

    name: str  # "unix", "cpython" or "wasm"
    description: str
    dialect: Dialect
    command: tuple[str, ...]

    def environment(self, staged: Path) -> dict[str, str]:
        """This process's environment, with imports coming from `staged`."""
        variable = "PYTHONPATH" if self.name == "cpython" else "MICROPYPATH"
        return {**os.environ, variable: str(staged)}


def cpython() -> Interpreter:
    """The Python that runs the host tools."""
    description = f"CPython {sys.version_info.major}.{sys.version_info.minor} with NumPy"
    return Interpreter("cpython", description, "as-written", (sys.executable, "-P"))


def unix_binary(path: str) -> Interpreter:
    """A unix MicroPython that the user built or installed."""
    found = _probe((os.path.abspath(path) if os.sep in path else path,), path)
    if found is None:
        raise BadInput(
            f"{path} does not run as unix MicroPython; correct or unset SCARA_MICROPYTHON"
        )
    return found


def unix_from_pypi() -> Interpreter:
    """The MicroPython that is installed with this package on x86-64 Linux."""
    installed = importlib.util.find_spec("micropython_run") is not None
    found = _probe((sys.executable, "-P", "-c", _PYPI_LAUNCHER), "PyPI") if installed else None
    if found is None:
        raise Unavailable(
            "no unix MicroPython is installed: name one in SCARA_MICROPYTHON,"
            " or use --runtime cpython"
        )
    return found


def unix() -> Interpreter:
    """The MicroPython named by SCARA_MICROPYTHON, or else the one from PyPI."""
    path = os.environ.get("SCARA_MICROPYTHON")
    return unix_binary(path) if path else unix_from_pypi()


def wasm() -> Interpreter:
    """WebAssembly MicroPython with ulab. It sees a copy of the staged folder, and no other file."""
    node = find_node()
    package = node_modules(f"{WASM_PACKAGE}@{WASM_VERSION}") / WASM_PACKAGE
    launcher = Path(__file__).with_name("wasm.mjs")
    description = f"WebAssembly MicroPython {WASM_VERSION} with ulab"
    return Interpreter("wasm", description, "bytecode", (node, str(launcher), str(package)))


def find(name: str | None = None) -> Interpreter:
    """The interpreter of that name; by default unix MicroPython, or CPython where there is none."""
    if name is not None:
        return {"unix": unix, "cpython": cpython, "wasm": wasm}[name]()
    try:
        return unix()
    except Unavailable:
        return cpython()


@functools.cache
def _probe(command: tuple[str, ...], origin: str) -> Interpreter | None:
    try:
        done = subprocess.run(
            [*command, "-c", _PROBE], stdin=subprocess.DEVNULL, capture_output=True, timeout=60
        )
        implementation, version, dialect, arrays = done.stdout.decode().split()
    except (OSError, ValueError, subprocess.TimeoutExpired):
        return None
    if implementation != "micropython":
        return None
    description = f"unix MicroPython {version} {arrays} ulab ({origin})"
    return Interpreter("unix", description, _DIALECTS[dialect], command + _HEAP)
