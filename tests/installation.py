"""Installs the package as users do, far from the checkout.

Its dependencies are linked in from this environment, so that no network is needed.
"""

import os
import shutil
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

from host_tools.runtimes.cache import cache_root
from host_tools.runtimes.stage import PACKAGES, ROOT

FOLDERS = (*PACKAGES, "host_tools")


def call(*command, **options):
    done = subprocess.run([*map(str, command)], capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done


def pip(*arguments):
    offline = ("--no-deps", "--no-index", "--no-build-isolation")
    call(sys.executable, "-m", "pip", *arguments, *offline)


class Installation:
    def __init__(self, folder, requirement, without=()):
        self.folder = folder
        venv.create(folder / "env", symlinks=True)
        self.python = folder / "env/bin/python"
        (self.site,) = folder.glob("env/lib/*/site-packages")
        for entry in Path(sysconfig.get_path("purelib")).iterdir():
            if not any(part in entry.name for part in ("scara", *without)):
                if entry.name not in FOLDERS:
                    (self.site / entry.name).symlink_to(entry)
        pip("--python", self.python, "install", requirement)
        self.command = self.python.with_name("scara")
        self.environment = {
            name: value
            for name, value in os.environ.items()
            if not name.startswith(("SCARA", "PYTHONPATH"))
        } | {"SCARA_CACHE": str(cache_root())}

    def scara(self, *arguments):
        options = {"cwd": self.folder, "env": self.environment, "stdin": subprocess.DEVNULL}
        return call(self.command, *arguments, **options)


def copy_source(folder):
    """The work tree, so that what is not yet committed is tested too."""
    for name in FOLDERS:
        shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", ".gitignore"):
        shutil.copy(ROOT / name, folder)
    return folder


def install_wheel(source, folder):
    pip("wheel", "--wheel-dir", folder, source)
    return Installation(folder, *folder.glob("*.whl"))
