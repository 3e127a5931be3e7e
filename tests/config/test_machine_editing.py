"""Writing values into a machine file, and comparing it with a board's settings."""

import pytest

from host_tools.errors import BadInput
from host_tools.machines import compare
from host_tools.machines.edit import write_values
from host_tools.machines.layers import read_layers
from host_tools.machines.load import load_machine

TEXT = "# Bras à café\n[geometry]\nupper_arm = 250.5  # measured twice\nforearm = 170.0\n"


@pytest.fixture
def file(tmp_path):
    path = tmp_path / "arm.toml"
    path.write_text(TEXT, "utf-8")
    return path


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "cp1252"])
def test_only_the_value_changes(file, encoding):
    windows = TEXT.replace("\n", "\r\n")
    file.write_bytes(windows.encode(encoding))
    write_values(file, {"geometry.upper_arm": 251.25})
    assert file.read_bytes() == windows.replace("250.5", "251.25").encode(encoding)


def test_comments_stay_in_their_column(file):
    file.write_text("[z]\nbacklash = 0.0      # play\n")
    write_values(file, {"z.backlash": 0.125})
    assert file.read_text() == "[z]\nbacklash = 0.125    # play\n"


def test_a_value_that_makes_no_machine_leaves_the_file_alone(file):
    with pytest.raises(BadInput, match="arm.toml was not written: .*geometry.forearm"):
        write_values(file, {"geometry.upper_arm": 251.0, "geometry.forearm": -1.0})
    assert file.read_text("utf-8") == TEXT
    assert list(file.parent.iterdir()) == [file]


def test_a_built_in_machine_is_extended_and_not_changed(tmp_path):
    with pytest.raises(BadInput, match="built in"):
        write_values("reference-stepper", {"z.backlash": 0.1})
    out = write_values("reference-stepper", {"z.backlash": 0.1}, tmp_path / "mine.toml")
    changed = compare.differences(load_machine("reference-stepper"), load_machine(out))
    assert changed.keys() == {"name", "z.backlash"}


def test_a_copy_never_replaces_another_file(file):
    with pytest.raises(BadInput, match="exists already"):
        write_values("reference-servo", {"z.backlash": 0.1}, file)
    assert file.read_text("utf-8") == TEXT


def test_a_copy_in_another_folder_still_finds_what_it_extends(file):
    child = file.with_name("child.toml")
    child.write_text('extends = "arm.toml"\n')
    (file.parent / "elsewhere").mkdir()
    out = write_values(child, {"z.backlash": 0.1}, file.parent / "elsewhere/copy.toml")
    assert load_machine(out)["geometry"]["upper_arm"] == 250.5


def test_a_linked_file_stays_linked(file):
    link = file.with_name("link.toml")
    link.symlink_to(file)
    write_values(link, {"geometry.forearm": 171.0})
    assert link.is_symlink() and load_machine(file)["geometry"]["forearm"] == 171


def test_matching_a_board_pins_the_keys_that_would_follow_away(file):
    board = load_machine(file, ["z.travel=[-20, 20]", "z.home_position=52"])
    changes = compare.changes_to_match(read_layers(file), board)
    assert (changes["z.travel"], changes["z.home_position"]) == ([-20, 20], 52)
    assert changes.keys() == {"z.travel", "z.home_position", "homing.park"}


def test_float32_rounding_is_no_difference():
    ours = load_machine("reference-servo", ["geometry.forearm=175.1"])
    assert not compare.differences(ours, load_machine(overrides=["geometry.forearm=175.100006"]))
    assert compare.differences(ours, load_machine(overrides=["geometry.forearm=175.101"]))
