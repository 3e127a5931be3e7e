"""Runs test modules and scripts on each interpreter."""

import functools
import json
import os
import subprocess
import tempfile
from pathlib import Path

import pytest

from host_tools.machines.load import load_machine
from host_tools.runtimes import interpreters
from host_tools.runtimes.npm import Unavailable
from host_tools.runtimes.stage import ROOT, adapt, stage

DEVICE = Path(__file__).with_name("device")
RUNTIMES = ("cpython", "unix-pypi", "unix-custom", "wasm")
_BINARIES = {"unix-custom": "SCARA_MICROPYTHON", "unix-float32": "SCARA_MICROPYTHON_FLOAT32"}


def interpreter_or_skip(runtime):
    if runtime in _BINARIES:
        path = os.environ.get(_BINARIES[runtime])
        if not path:
            pytest.skip(f"{_BINARIES[runtime]} names no MicroPython binary")
        return interpreters.unix_binary(path)
    try:
        if runtime == "unix-pypi":
            return interpreters.unix_from_pypi()
        return interpreters.find(runtime)
    except Unavailable as reason:
        pytest.skip(reason.message)


@functools.cache
def _test_modules():
    paths = sorted((ROOT / "host_tools/machines").glob("reference-*.toml"))
    machines = {path.stem: json.dumps(load_machine(path.stem)) for path in paths}
    modules = {path.name: path.read_text("utf-8") for path in DEVICE.glob("*.py")}
    return {**modules, "_machines.py": f"MACHINES = {machines!r}\n"}


def _run(runtime, source, arguments=(), timeout=300):
    interpreter = interpreter_or_skip(runtime)
    staged = stage(interpreter.dialect, _test_modules())
    with tempfile.TemporaryDirectory() as folder:
        script = Path(folder) / "script.py"
        script.write_text(adapt(source, interpreter.dialect), "utf-8")
        return subprocess.run(
            [*interpreter.command, str(script), *arguments],
            env=interpreter.environment(staged),
            cwd=folder,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            errors="replace",
            timeout=timeout,
        )


def run_script(runtime, source, data=None, timeout=300):
    """Runs `source` (text or a Path) and returns the JSON on the last line that it prints.

    The script finds `data` in the global DATA, and may import `lib` and the modules of
    tests/device. `runtime` is one of RUNTIMES, "unix" or "unix-float32"; a missing one skips.
    """
    if isinstance(source, Path):
        source = source.read_text("utf-8")
    first_line, _, rest = source.partition("\n")
    given = f"DATA = __import__('json').loads({json.dumps(data)!r})\n"
    # In place of an empty first line, so that tracebacks keep their line numbers.
    done = _run(runtime, given + (source if first_line else rest), timeout=timeout)
    if done.returncode or not done.stdout.strip():
        pytest.fail(f"exit status {done.returncode} on {runtime}:\n{done.stdout}", pytrace=False)
    return json.loads(done.stdout.splitlines()[-1])


@functools.cache
def run_tests(runtime, module, names):
    """Runs tests of one module in one process. Returns (outcome, text) by name."""
    done = _run(runtime, (DEVICE / "_runner.py").read_text("utf-8"), [module, *names])
    outcomes, output = {}, []
    for line in done.stdout.splitlines():
        if line.startswith("@outcome "):
            name, outcome, text = json.loads(line.partition(" ")[2])
            outcomes[name] = outcome, "\n".join([*output, text]).strip()
            output = []
        else:
            output.append(line)
    died = "failed", "\n".join([*output, f"the interpreter ended with status {done.returncode}"])
    return {name: outcomes.get(name, died) for name in names}
