"""Runs programs with each step of every Viper function checked against 32 bits.

A script, since it must be the first to import `lib`. It reads its jobs as JSON on standard input.
"""

import ast
import builtins
import json
import random
import sys
from importlib.machinery import SourceFileLoader
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
checks = 0


def fits(value):
    global checks
    checks += 1
    assert -(1 << 31) <= value < 1 << 31, f"{value} does not fit 32 bits"
    return value


def shifts(count):
    assert 0 <= count < 32, f"a shift by {count}"
    return count


def called(name, argument):
    return ast.Call(ast.Name(name, ast.Load()), [argument], [])


class Checker(ast.NodeTransformer):
    def visit_BinOp(self, node):
        self.generic_visit(node)
        if isinstance(node.op, ast.LShift | ast.RShift):
            node.right = called("shifts", node.right)
        return ast.copy_location(called("fits", node), node)

    def visit_AugAssign(self, node):
        old = ast.parse(ast.unparse(node.target), mode="eval").body
        new = ast.copy_location(ast.BinOp(old, node.op, node.value), node)
        return ast.copy_location(ast.Assign([node.target], self.visit(new)), node)


def checked_code(loader, name):
    path = loader.get_filename(name)
    if not path.startswith(str(ROOT / "lib")):
        return plain_code(loader, name)
    tree = ast.parse(Path(path).read_text("utf-8"))
    for node in list(ast.walk(tree)):
        if "micropython.viper" in map(ast.unparse, getattr(node, "decorator_list", ())):
            node.body = [Checker().visit(statement) for statement in node.body]
    return compile(ast.fix_missing_locations(tree), path, "exec")


def run(job):
    """The encoders swing about the command, as far as they can without a fault."""
    from motion_rig import Rig

    from lib import array_fallback, arrays
    from lib.motion import knots
    from lib.servo import state

    arrays.np = knots.np = array_fallback  # NumPy has no Viper to check
    arrays.ARRAY_LIBRARY = "fallback"

    rig, chance = Rig(job["settings"], job["start"]), random.Random(0)
    offsets = [0, 0, 0, 0]

    def disturb():
        for joint in rig.encoders:
            rig.io[state.RUNAWAY + joint] = 1 << 30
            if chance.random() < 0.02:
                offset = int(chance.uniform(-0.2, 0.2) * rig.io[state.TOLERANCE + joint])
                rig.motors[joint] += offset - offsets[joint]
                offsets[joint] = offset

    rig.on_tick = disturb
    rig.planner.set_overrides(200, 100)
    rig.run(job["lines"])


if __name__ == "__main__":
    builtins.fits, builtins.shifts = fits, shifts
    plain_code, SourceFileLoader.get_code = SourceFileLoader.get_code, checked_code
    sys.path[:0] = [str(ROOT), str(ROOT / "tests/device")]
    run(json.load(sys.stdin))
    print(checks)
