"""Node.js, and the npm packages that are installed into the cache when first needed."""

import hashlib
import shutil
import subprocess
import sys
from pathlib import Path

from host_tools.errors import Failure
from host_tools.runtimes.cache import cached_folder

_INSTALL_TIMEOUT_S = 300


class Unavailable(Failure):
    """A runtime is missing on this computer; the message says how to get it."""


def find_node(program: str = "node") -> str:
    """The path of `node`, or of another program that comes with it."""
    path = shutil.which(program)
    if path is None:
        raise Unavailable(f"this runtime needs Node.js 18 or later, and `{program}` is not on PATH")
    return path


def node_modules(*packages: str) -> Path:
    """A `node_modules` folder that holds `packages`, each given as `name@exact-version`."""

    def install(folder: Path) -> None:
        command = [find_node("npm"), "install", "--prefix", str(folder), *packages]
        command += ["--ignore-scripts", "--no-audit", "--no-fund", "--no-package-lock"]
        print(f"Installing {names} with npm (once)", file=sys.stderr)
        try:
            done = subprocess.run(
                command, capture_output=True, text=True, timeout=_INSTALL_TIMEOUT_S
            )
        except subprocess.TimeoutExpired:
            raise Failure(f"npm timed out installing {names}; check the network") from None
        if done.returncode:
            raise Failure(f"npm could not install {names}:\n{done.stderr.strip()}")

    names = ", ".join(sorted(packages))
    key = hashlib.sha256(names.encode()).hexdigest()[:16]
    return cached_folder("npm", key, install) / "node_modules"
