"""`scara ui` and `import scara`: a long file, the live view's rate, and a job on the chip."""

import json
import math
import os
import subprocess
import sys
import tempfile
import time
from contextlib import closing
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
sys.path[:0] = [str(ROOT / "tests"), str(ROOT / "tests/ui")]

from ui_support import DESKTOP, QUICK, SCARA, Client, chromium, served  # noqa: E402

LINES = 100_000
COUNT_FRAMES = """async (seconds) => {
  let [frames, last] = [0, ""];
  const end = performance.now() + 1000 * seconds;
  while (performance.now() < end) {
    await new Promise(requestAnimationFrame);
    const shown = document.getElementById("pose").textContent;
    frames += shown !== last;
    last = shown;
  }
  return frames / seconds;
}"""


def spiral(lines: int) -> str:
    turns = (index / 300 for index in range(lines))
    places = ((5 + 50 * turn * 300 / lines, 2 * math.pi * turn) for turn in turns)
    moves = (f"G1 X{65 + r * math.cos(a):.3f} Y{50 + r * math.sin(a):.3f}" for r, a in places)
    return "\n".join(["G0 X70 Y50 F6000", *moves, ""])


def import_time() -> None:
    script = "import time; t = time.perf_counter(); import scara; print(time.perf_counter() - t)"
    runs = [float(subprocess.check_output([sys.executable, "-c", script])) for _ in range(5)]
    print(f"| `import scara` | under 0.5 s | {min(runs):.2f} s |")


def in_the_browser(folder: Path) -> None:
    with served(folder, "--sim", *QUICK) as url, chromium() as browser:
        page = browser.new_context(**DESKTOP).new_page()
        page.set_default_timeout(600_000)
        page.goto(url)
        page.get_by_role("button", name="Home the arm").click()
        page.locator("#state", has_text="Ready").wait_for()

        def load(text: str) -> None:
            page.set_input_files("#file", {"name": "a", "mimeType": "", "buffer": text.encode()})

        text, began = spiral(LINES), time.monotonic()
        with page.expect_response("**/preview"):
            load(text)
        page.evaluate("new Promise((done) => setTimeout(() => requestAnimationFrame(done), 50))")
        print(f"| preview of {LINES:,} lines | 5 s | {time.monotonic() - began:.1f} s |")
        page.locator("#verdict", has_text="Checked").wait_for()
        print(f"| their check, in the background | | {time.monotonic() - began:.0f} s |")
        page.click("#run")
        page.locator("#verdict", has_text="Running").wait_for()
        page.wait_for_timeout(1000)
        rate = page.evaluate(COUNT_FRAMES, 5)
        print(f"| new positions shown a second, while they run | 20 | {rate:.0f} |")


def on_the_chip(folder: Path) -> None:
    """In emulated time, for lines so short that the chip is what limits the speed."""
    job = folder / "short.gcode"
    job.write_text(spiral(1500).replace("F6000", "F60000"))
    arguments = ["--sim", "--runtime", "rp2040", *QUICK]
    command = [*SCARA, "run", str(job), "--json", *arguments]
    plain = json.loads(subprocess.run(command, capture_output=True).stdout)["time_s"]
    with served(folder, *arguments) as url, closing(Client(url)) as client:
        client.home()
        client.upload(job.read_text())
        client.until(lambda state: state["job"] and state["job"]["check"])
        client.ask("run")
        client.until(lambda state: state["run"] and not state["run"]["running"], seconds=900)
        watched = client.state["run"]["seconds"]
    print(f"| short lines on the emulated RP2040 | `scara run`: {plain:.2f} s | {watched:.2f} s |")


if __name__ == "__main__":
    print("| Figure | Target | Measured |\n|---|---|---|")
    import_time()
    with tempfile.TemporaryDirectory() as name:
        in_the_browser(Path(name))
        if os.environ.get("SCARA_UF2"):
            on_the_chip(Path(name))
