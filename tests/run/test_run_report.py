"""The HTML report, as a file and in a browser."""

import html
import re
import shutil
import subprocess

import numpy as np
import pytest
from run_support import NO_SWITCHES, options, program, run

from host_tools.report.charts import extremes

NAME = "<b>a&b $x$ é.gcode"
COMMENT = "</script><img src=x> {{ 7*7 }} <!-- naïve"


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    job = program(folder, f"G1 X105 Y50 F6000 ; {COMMENT}\nG0 Z-2\n", NAME)
    status, result, _ = run(job, "--sim", *options(NO_SWITCHES), "--report", folder / "r.html")
    assert status == 0
    return folder / "r.html", result


def test_the_file_stands_alone_and_names_stay_text(report):
    path, result = report
    page = path.read_text("utf-8")
    assert f"<h1>{html.escape(NAME)}</h1>" in page
    assert "<img" not in page and page.count("</script>") == 2
    assert not re.search(r"""(src|href)=["'](?!#)""", page)
    for title in ("Workspace", "Tool speed", "Following error", "Shoulder", "Elbow", "Wrist"):
        assert f"<h2>{title} " in page
    assert f"{result['following_error_mm']:.3f} <small>mm" in page


def test_the_replay_moves_the_arm_in_a_browser(report):
    browser = shutil.which("chromium") or shutil.which("google-chrome")
    if not browser:
        pytest.skip("there is no Chromium")
    path, _ = report
    clicked = path.with_name("clicked.html")
    click = '<script>document.querySelector(".tile .seek").click()</script>'  # to the top speed
    clicked.write_text(path.read_text("utf-8").replace("</body>", click), "utf-8")
    flags = ["--headless", "--no-sandbox", "--disable-background-networking", "--dump-dom"]
    command = [browser, *flags, f"--user-data-dir={path.parent / 'profile'}", clicked.as_uri()]
    page = subprocess.run(command, capture_output=True, check=True, encoding="utf-8").stdout
    assert 265.1 < float(re.search(r"<dt>X</dt><dd>(.*?)<", page)[1]) < 305
    source = re.search(r'<code id="source">(.*?)</code>', page)[1]
    assert html.unescape(source) == f"1: G1 X105 Y50 F6000 ; {COMMENT}"


def test_thinning_a_plot_keeps_its_spikes():
    values = np.zeros(10_001)
    values[[1234, 7777]] = 5, -3
    kept = extremes(values, 1000)
    assert {0, 1234, 7777, 10_000} <= set(kept) and len(kept) < 30


def test_a_program_s_own_homing_is_not_judged(tmp_path):
    job = program(tmp_path, "$H\nG0 X70 Y50\n")
    z_alone = options(switch for switch in NO_SWITCHES if not switch.startswith("z"))
    status, result, _ = run(job, "--sim", *z_alone, "--report", tmp_path / "r.html")
    assert status == 0 and result["limit_share"] < 1.02 and result["path_error_mm"] < 0.02
