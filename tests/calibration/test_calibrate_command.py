import json
import re

import numpy as np
import pytest
from click.testing import CliRunner
from synthetic_arm import GEOMETRIC, NOMINAL, plain_visits, positions

from host_tools.calibration.measurements import read_measurements
from host_tools.calibration.sheet import read_sheet
from host_tools.cli import main
from host_tools.errors import BadInput
from host_tools.machines.load import load_machine

DATA = positions(GEOMETRIC, plain_visits(12), shift=40 - 700j, turn=20)
TABLE = np.column_stack([DATA.visits.angles, DATA.places.real, DATA.places.imag]).round(3)
CLEAN = "shoulder,elbow,x,y\n" + "".join(",".join(map(str, row)) + "\n" for row in TABLE)
GERMAN = CLEAN.replace(",", ";").replace(".", ",")
REVERSED = "\n".join(",".join(line.split(",")[::-1]) for line in CLEAN.splitlines())
VARIANTS = {
    "semicolons": CLEAN.replace(",", ";").encode(),
    "decimal commas": GERMAN.encode(),
    "quoted decimal commas": re.sub(r"[^;\n]+", r'"\g<0>"', GERMAN).replace(";", ",").encode(),
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16 with tabs": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-be"),
    "title": ("sep=;\nMaße, Arm 1; März;;\n;;;\n" + GERMAN).encode("cp1252"),
    "blank rows": CLEAN.replace("\n", "\n\n,,,\n").encode(),
    "order and case": REVERSED.upper().encode(),
    "units": CLEAN.replace("shoulder,elbow,x,y", "Shoulder (°), Elbow [deg], X mm, y_mm").encode(),
    "units row": CLEAN.replace("x,y\n", "x,y\ndeg,deg,mm,mm\n# a remark, with a comma\n").encode(),
    "a rule under the header": CLEAN.replace("x,y\n", "x,y\n-,-,---,---\n").encode(),
    "other columns": CLEAN.replace("\n", ",remark,\n").encode(),
    "old line ends, typeset minus": CLEAN.replace("\n", "\r").replace("-", "\u2212").encode(),
}


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "clean.csv").write_text(CLEAN)


def scara(*arguments):
    return CliRunner().invoke(main, arguments, catch_exceptions=False)


@pytest.mark.parametrize("variant", VARIANTS)
def test_spreadsheet_variants_give_the_clean_files_numbers(tmp_path, variant):
    (tmp_path / "saved.csv").write_bytes(VARIANTS[variant])
    data, notes = read_measurements(tmp_path / "saved.csv", NOMINAL)
    assert (
        np.column_stack([data.visits.angles, data.places.real, data.places.imag]) == TABLE
    ).all()
    assert not notes


def test_inches_are_converted(tmp_path):
    (tmp_path / "inches.csv").write_text("shoulder,elbow,x (in),y (in)\n1,2,10,-1\n")
    assert read_measurements(tmp_path / "inches.csv", NOMINAL)[0].places == [254 - 25.4j]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (CLEAN + "1,2,3O.5,4\n", ":14: x is '3O.5'"),
        (CLEAN + "1,2,nan,4\n", ":14: x is 'nan'"),
        (CLEAN + "1,2,1e300,4\n", ":14: x is '1e300'"),
        (CLEAN + "#N/A,2,3,4\n", ":14: shoulder is '#N/A'"),
        (CLEAN + "1,2,3,\n", ":14: y is empty"),
        (CLEAN + "1,2,3,5,4,5\n", "semicolons"),
        (CLEAN + '1,2,"1,234",4\n', "thousands"),
        (CLEAN.replace("elbow", "elbo"), "no column called elbow"),
        (CLEAN.replace("x,y", "x,y,X"), "two columns"),
        (CLEAN.replace("x,y", "x (ft),y"), "'ft'"),
        ("# SCARA measurement sheet format 2\n" + CLEAN, "format 2"),
        ("", "no header"),
        ("PK\x03\x04", "as CSV"),
        ("1" * 2_000_001, "limit"),
    ],
    ids=lambda value: value[-16:],
)
def test_bad_files_name_the_cause(tmp_path, text, words):
    (tmp_path / "bad.csv").write_text(text)
    with pytest.raises(BadInput, match=re.escape(words)):
        read_measurements(tmp_path / "bad.csv", NOMINAL)


def test_saving_keeps_what_the_user_wrote(tmp_path):
    path = tmp_path / "sheet.csv"
    path.write_text("Arm 1\n\nx;y;;Note\n1,5;2,5;kept;a, b\n;;;next\n")
    sheet = read_sheet(path, [("x", "y")])
    sheet.put(sheet.rows[1], "x", 0.25)
    sheet.save()
    assert path.read_text() == "Arm 1\n\nx;y;;Note\n1,5;2,5;kept;a, b\n0,25;;;next\n"


def test_the_report(tmp_path):
    result = scara("calibrate", "--json", "clean.csv", "--plot", "errors.svg")
    report = json.loads(result.stdout)
    for name in ("upper_arm", "forearm", "elbow_offset"):
        assert report[name] == pytest.approx(GEOMETRIC[name], abs=0.03)
        assert 0 < report["parameters"][name]["uncertainty"] < 0.03
    assert report["rms_before_mm"] > 1 and report["rms_after_mm"] < 0.04
    assert "After: " in (tmp_path / "errors.svg").read_text()


def test_exit_statuses(tmp_path):
    (tmp_path / "few.csv").write_text("\n".join(CLEAN.splitlines()[:4]))
    for name, status, words in (("few.csv", 1, "too few"), ("missing.csv", 2, "cannot read")):
        result = scara("calibrate", name, "--json")
        report = json.loads(result.stdout)
        assert result.exit_code == status and not report["ok"] and words in report["error"]
    assert scara("calibrate", "clean.csv", "--write").exit_code == 2  # the machine is built in


def test_writing_keeps_comments_and_can_be_repeated(tmp_path):
    machine = tmp_path / "arm.toml"
    machine.write_text('extends = "reference-servo"\n[geometry]\nforearm = 175.0 # by ruler\n')
    assert scara("calibrate", "clean.csv", "--machine", "arm.toml", "--write").exit_code == 0
    written = machine.read_text()
    assert re.search(r"forearm = 174\.\d+ # by ruler", written)
    assert load_machine(machine)["calibration"]["offset"] == pytest.approx([0, 0.8], abs=0.03)
    again = scara("calibrate", "clean.csv", "--machine", "arm.toml", "--write", "--json")
    assert json.loads(again.stdout)["rms_before_mm"] < 0.04
    assert machine.read_text() == written


def test_readings_in_the_wrong_unit_are_never_written(tmp_path):
    np.savetxt("cm.csv", TABLE / [1, 1, 10, 10], delimiter=",", header="shoulder,elbow,x,y")
    result = scara("calibrate", "cm.csv", "--out", "arm.toml")
    assert result.exit_code == 1 and "in mm" in result.stderr
    assert not (tmp_path / "arm.toml").exists()


def test_a_distant_frame_never_becomes_the_machines(tmp_path):
    result = scara("calibrate", "clean.csv", "--frame=machine", "--out", "arm.toml")
    assert result.exit_code == 1 and "20.0 degrees from the machine's" in result.stderr
    assert not (tmp_path / "arm.toml").exists()


@pytest.mark.parametrize(
    "options",
    [
        ["--set=geometry.tool_offset=[40,0]", "--set=geometry.elbow=left"],
        ["--distances", "--count=30", "--area=140,-150,350,150", "--one-side"],
        ["--iso9283", "--count=3"],
    ],
)
def test_planned_programs_pass_the_check_and_are_not_overwritten(options):
    assert scara("calibrate", "plan", *options).exit_code == 0
    machine = [option for option in options if option.startswith("--set")]
    checked = scara("check", "calibration/program.gcode", *machine)
    assert checked.exit_code == 0, checked.output
    assert "exists already" in scara("calibrate", "plan", *options).stderr


def test_iso_9283_by_a_worked_example(tmp_path):
    """The mean is (0.3, 0.4, 0) off; the radii about it are 0.1, 0.1, 0.3 and 0.3."""
    visits = ["200.4,0.4,5,10.1", "200.2,0.4,5,10.3", "200.3,0.4,5.3,10.1", "200.3,0.4,4.7,10.3"]
    header = "target_x,target_y,target_z,target_c,x,y,z,c\n"
    (tmp_path / "iso.csv").write_text(header + "".join(f"200,0,5,10,{row}\n" for row in visits))
    result = scara("calibrate", "accuracy", "iso.csv", "--json")
    (pose,) = json.loads(result.stdout)["poses"]
    deviation = (4 * 0.1**2 / 3) ** 0.5
    assert pose["accuracy_mm"] == pytest.approx(0.5)
    assert pose["repeatability_mm"] == pytest.approx(0.2 + 3 * deviation)
    assert pose["accuracy_deg"] == pytest.approx(0.2)
    assert pose["repeatability_deg"] == pytest.approx(3 * deviation)
    assert "30 visits" in result.stderr


def test_iso_9283_in_another_frame():
    targets = np.tile([200, 300 + 20j, 250 + 90j], 5)
    places = (targets * np.exp(2j) + 55).conj()
    table = np.column_stack([targets.real, targets.imag, places.real, places.imag])
    np.savetxt("iso.csv", table, delimiter=",", header="target_x,target_y,x,y")
    result = scara("calibrate", "accuracy", "iso.csv", "--align", "--json")
    assert json.loads(result.stdout)["accuracy_mm"] < 1e-9
