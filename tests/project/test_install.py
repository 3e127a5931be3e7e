"""The package as users install it, used far from the checkout."""

import json
import os
import shutil
import sys
from pathlib import Path

import pytest
from installation import FOLDERS, Installation, call, copy_source, install_wheel

from lib.joints import JOINT_NAMES

PROGRAM = "G21 G90\nG0 X60 Y50\nG1 X90 Y90 F6000\nM2\n"

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="links a POSIX environment")


def with_a_job(installation):
    (installation.folder / "job.gcode").write_text(PROGRAM)
    return installation


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    return copy_source(tmp_path_factory.mktemp("source"))


@pytest.fixture(scope="module")
def from_wheel(source, tmp_path_factory):
    return with_a_job(install_wheel(source, tmp_path_factory.mktemp("wheel")))


@pytest.fixture(scope="module")
def from_git(source, tmp_path_factory):
    """As on a computer for which PyPI has no MicroPython."""
    if not shutil.which("git"):
        pytest.skip("git is not installed")
    git = ("git", "-C", source, "-c", "user.name=test", "-c", "user.email=test@example.org")
    for step in (["init"], ["add", "."], ["commit", "--no-gpg-sign", "-m", "Snapshot"]):
        call(*git, *step)
    folder = tmp_path_factory.mktemp("git")
    return with_a_job(Installation(folder, f"git+{source.as_uri()}", ["micropython"]))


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


@pytest.mark.slow
def test_run_on_the_emulated_chip(from_wheel):
    if not (os.environ.get("SCARA_UF2") and shutil.which("node")):
        pytest.skip("needs Node.js, and a MicroPython image in SCARA_UF2")
    image = Path(os.environ["SCARA_UF2"]).absolute()
    no_homing = [f"--set={joint}.home_switch=false" for joint in JOINT_NAMES]
    no_homing.append("--set=sim.start=[-41,97,0,-56]")  # next to the park position
    done = from_wheel.scara("run", "job.gcode", "--sim", "--json", "--image", image, *no_homing)
    result = json.loads(done.stdout)
    assert result["ok"] and result["tick_us_max"] > 0
