"""The package as users install it, used far from the checkout.

Its dependencies are linked in from this environment, so that no network is needed.
"""

import json
import os
import shutil
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

import pytest

from host_tools.runtimes.cache import cache_root
from host_tools.runtimes.stage import PACKAGES, ROOT
from lib.joints import JOINT_NAMES

PROGRAM = "G21 G90\nG0 X60 Y50\nG1 X90 Y90 F6000\nM2\n"
FOLDERS = (*PACKAGES, "host_tools")

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="links a POSIX environment")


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
        (folder / "job.gcode").write_text(PROGRAM)

    def scara(self, *arguments):
        kept = {k: v for k, v in os.environ.items() if not k.startswith(("SCARA", "PYTHONPATH"))}
        kept["SCARA_CACHE"] = str(cache_root())
        scara = self.python.with_name("scara")
        return call(scara, *arguments, cwd=self.folder, env=kept, stdin=subprocess.DEVNULL)


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    """A copy of the work tree, so that what is not yet committed is tested too."""
    folder = tmp_path_factory.mktemp("source")
    for name in FOLDERS:
        shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", ".gitignore"):
        shutil.copy(ROOT / name, folder)
    return folder


@pytest.fixture(scope="module")
def from_wheel(source, tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    pip("wheel", "--wheel-dir", folder, source)
    return Installation(folder, *folder.glob("*.whl"))


@pytest.fixture(scope="module")
def from_git(source, tmp_path_factory):
    """As on a computer for which PyPI has no MicroPython."""
    if not shutil.which("git"):
        pytest.skip("git is not installed")
    git = ("git", "-C", source, "-c", "user.name=test", "-c", "user.email=test@example.org")
    for step in (["init"], ["add", "."], ["commit", "--no-gpg-sign", "-m", "Snapshot"]):
        call(*git, *step)
    return Installation(tmp_path_factory.mktemp("git"), f"git+{source.as_uri()}", ["micropython"])


@pytest.fixture(params=["from_wheel", "from_git"])
def installed(request):
    return request.getfixturevalue(request.param)


def test_every_file_is_installed(installed, source):
    files = [path for name in FOLDERS for path in (source / name).rglob("*") if path.is_file()]
    assert {".py", ".toml", ".mjs", ".html"} <= {path.suffix for path in files}
    places = [
        p.relative_to(source).as_posix().replace("host_tools/scara/", "scara/") for p in files
    ]
    assert [place for place in places if not (installed.site / place).is_file()] == []
    where = call(installed.python, "-c", "import lib; print(lib.__file__)", cwd=installed.folder)
    assert Path(where.stdout.strip()).is_relative_to(installed.site)


def test_import_scara(from_wheel):
    script = "import scara; print(scara.__file__, scara.Pose(1, 2, 3).y)"
    where, y = call(from_wheel.python, "-c", script, cwd=from_wheel.folder).stdout.split()
    assert Path(where).is_relative_to(from_wheel.site) and y == "2"


def test_check(installed):
    result = json.loads(installed.scara("check", "job.gcode", "--json").stdout)
    assert result["ok"] and result["feed_length_mm"] == pytest.approx(50)


def test_flash_to_a_folder(installed):
    installed.scara("flash", "--board", "pico", "--out", "pico")
    assert (installed.folder / "pico/main.py").is_file()
    assert (installed.folder / "pico/lib/motion/planner.mpy").is_file()


def test_run_with_a_report(from_wheel):
    done = from_wheel.scara("run", "job.gcode", "--sim", "--json", "--report", "job.html")
    assert json.loads(done.stdout)["ok"]
    assert "job.gcode" in (from_wheel.folder / "job.html").read_text("utf-8")
    has_micropython = any(from_wheel.site.glob("micropython_run*"))
    assert ("unix MicroPython" if has_micropython else "CPython") in done.stderr


def test_run_falls_back_to_cpython(from_git):
    done = from_git.scara("run", "job.gcode", "--sim", "--json")
    assert json.loads(done.stdout)["ok"]
    assert "CPython" in done.stderr


def test_run_on_the_emulated_chip(from_wheel):
    if not (os.environ.get("SCARA_UF2") and shutil.which("node")):
        pytest.skip("needs Node.js, and a MicroPython image in SCARA_UF2")
    image = Path(os.environ["SCARA_UF2"]).absolute()
    no_homing = [f"--set={joint}.home_switch=false" for joint in JOINT_NAMES]
    no_homing.append("--set=sim.start=[-41,97,0,-56]")  # next to the park position
    done = from_wheel.scara("run", "job.gcode", "--sim", "--json", "--image", image, *no_homing)
    result = json.loads(done.stdout)
    assert result["ok"] and result["tick_us_max"] > 0
