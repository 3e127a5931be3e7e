"""`scara config`, against the firmware on a simulated board."""

import shutil
from pathlib import Path

import pytest
from board_on_a_port import PORT, plugged_in, scara, scara_json

from host_tools.errors import Failure
from host_tools.link.replies import Refused
from host_tools.machines.compare import differences
from host_tools.machines.load import load_machine
from lib.settings import record, slots

FIXTURES = Path(__file__).with_name("format-1")
CALIBRATED = """# my arm
[geometry]
forearm = 174.321  # measured
[calibration]
offset = [0.123456, -0.654321]
eccentricity_sin = [1e-05, 0.02]
[mcodes]
M106 = "M3 S24000"
"""


@pytest.fixture
def file(tmp_path):
    path = tmp_path / "arm.toml"
    path.write_text(CALIBRATED)
    return path


@pytest.fixture
def board(monkeypatch):
    with plugged_in(monkeypatch, "config", load_machine()) as controller:
        yield controller


def test_init_writes_a_commented_file_of_the_machine_that_fits_the_board(tmp_path):
    path = tmp_path / "mine.toml"
    scara("config", "init", path, "--board", "skr-pico")
    changed = differences(load_machine("reference-stepper"), load_machine(path))
    assert {name: new for name, (_, new) in changed.items()} == {
        "name": "mine",
        "board.name": "skr-pico",
    }
    assert "# from the shoulder axis to the elbow axis" in path.read_text()


def test_a_starting_file_takes_other_lengths_without_more_ado(tmp_path):
    path = tmp_path / "mine.toml"
    scara("config", "init", path)
    path.write_text(path.read_text().replace("= 225.0", "= 120").replace("= 175.0", "= 100"))
    shown = scara_json("config", "show", path)
    assert shown["followed"] == ["geometry.keep_out_radius", "homing.park"]


def test_init_overwrites_nothing(file):
    assert "exists already" in scara("config", "init", file, status=2).output
    assert file.read_text() == CALIBRATED


def test_what_is_pushed_is_pulled_after_a_power_cut(board, file):
    assert "calibration.offset" in scara_json("config", "push", file, *PORT)["changed"]
    board.simulator.power_cycle()
    with pytest.raises(Failure, match="restarted"):
        board.wait_until(lambda: board.port.now() > 60)
    scara("config", "pull", file.with_name("pulled.toml"), *PORT)
    assert load_machine(file.with_name("pulled.toml")) == load_machine(file)
    scara("config", "compare", file, *PORT)


def test_compare_lists_both_values(board, file):
    found = scara_json("config", "compare", file, *PORT, status=1)["differences"]
    assert {"key": "geometry.forearm", "file": 174.321, "board": 175.0} in found
    assert {"key": "mcodes.M106", "file": "M3 S24000", "board": None} in found


def test_pull_updates_values_and_keeps_comments(board, file):
    assert "--update" in scara("config", "pull", file, *PORT, status=2).output
    scara("config", "pull", file, "--update", *PORT)
    assert "forearm = 175.0  # measured" in file.read_text()
    scara("config", "compare", file, *PORT)


def test_push_warns_of_hardware_facts_left_to_the_reference_arm(board, file):
    inherited = scara_json("config", "push", file, *PORT)["inherited"]
    assert "geometry.upper_arm" in inherited and "geometry.forearm" not in inherited


def test_push_never_sends_the_default_machine_by_accident(board):
    assert "Name a machine file" in scara("config", "push", *PORT, status=2).output


def test_drives_that_hold_the_arm_go_off_only_when_told(board, file):
    board.command("$POS=-60,110,10,-120")
    assert "--drives-off" in scara("config", "push", file, *PORT, status=1).output
    assert board.stats()["drives"] == "1" and board.pull_settings()["name"] == "reference-servo"
    scara("config", "push", file, "--drives-off", *PORT)
    assert board.stats()["drives"] == "0" and board.pull_settings()["name"] == "arm"


@pytest.mark.parametrize(("key", "value"), [("travel", [5, -5]), ("max_velocity", 19000)])
def test_the_board_itself_refuses_wrong_settings_and_keeps_its_own(board, key, value):
    settings = load_machine()
    settings["wrist"][key] = value
    with pytest.raises(Refused, match=f"(?i)wrist.{key}"):
        board.push_settings(settings)
    assert not differences(board.pull_settings(), load_machine())


def test_a_board_without_settings_says_so_and_takes_some(monkeypatch, file):
    with plugged_in(monkeypatch, "config", load_machine(), store_settings=False):
        assert "no valid settings" in scara("config", "pull", *PORT, status=1).output
        scara("config", "push", file, *PORT)
        scara("config", "compare", file, *PORT)


def test_a_simulated_board_needs_no_port():
    pulled = scara_json("config", "pull", "--sim", "--machine", "reference-stepper")
    assert not differences(pulled["settings"], load_machine("reference-stepper"))


# The files in format-1 are as the first release wrote them. Never write them again.


def test_a_machine_file_of_format_1_keeps_its_meaning():
    stored = record.decode((FIXTURES / "record.txt").read_bytes())
    changed = differences(stored, load_machine(FIXTURES / "machine.toml"))
    assert not [name for name, (then, _) in changed.items() if then is not None]


def test_a_board_starts_from_the_files_of_format_1(monkeypatch, tmp_path):
    storage = shutil.copytree(FIXTURES / "board", tmp_path / "board")
    assert slots.read(str(storage), "settings") == (FIXTURES / "record.txt").read_bytes()
    options = {"storage": storage, "store_settings": False}
    with plugged_in(monkeypatch, "config", load_machine(), **options) as board:
        assert "$111=24000.000" in board.command("$$")
        assert "[G55:210.000,20.000,-5.000,0.000]" in board.command("$#")
        scara("config", "compare", FIXTURES / "machine.toml", *PORT)
